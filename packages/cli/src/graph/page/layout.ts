import { type Arrangement, type Box, arrange } from './arrange';
import type { Arrow } from './columns';
import { groupBy } from './group-by';
import type { Card, Link } from './picture';

export interface Layout {
  readonly width: number;
  readonly height: number;
  /** By the card's id. */
  readonly cards: ReadonlyMap<string, Box>;
  readonly modules: ReadonlyMap<string, Box>;
  /** What a link crosses from left to right, from the edge of its first card on, and last the card that it reaches. */
  wayOf(link: Link): Box[];
}

const CARD_HEIGHT = 46;
const MAX_CARD_WIDTH = 300;
const PADDING = 14;
const HEADING = 34;

/** Arranges each module by itself, and then the modules among the app's own providers. */
export function layOut(cards: readonly Card[], links: readonly Link[], widthOf: (card: Card) => number): Layout {
  const slots = new Map<string, Box>();
  const modules = new Map<string, Box>();
  const frames = new Map<Box, Box>();
  for (const card of cards) {
    const slot = { x: 0, y: 0, width: Math.min(MAX_CARD_WIDTH, widthOf(card)), height: CARD_HEIGHT };
    slots.set(card.id, slot);
    if (card.module === undefined) continue;
    if (!modules.has(card.module)) modules.set(card.module, { x: 0, y: 0, width: 0, height: 0 });
    frames.set(slot, modules.get(card.module)!);
  }
  const ends = ({ from, to }: Link): Arrow<Box> => [slots.get(from)!, slots.get(to)!];
  const outer = (box: Box): Box => frames.get(box) ?? box;
  const within = (frame: Box, [from, to]: Arrow<Box>): Arrow<Box | undefined> => [
    frames.get(from) === frame ? from : undefined,
    frames.get(to) === frame ? to : undefined,
  ];

  const arrows = links.map(ends);
  const insides = new Map<Box, Arrangement>();
  for (const [frame, members] of groupBy(frames.keys(), outer)) {
    const touching = arrows.filter(([from, to]) => outer(from) === frame || outer(to) === frame);
    const inside = arrange(
      members,
      touching.map((arrow) => within(frame, arrow)),
    );
    insides.set(frame, inside);
    Object.assign(frame, { width: inside.width + 2 * PADDING, height: inside.height + HEADING + PADDING });
  }
  const between = arrows.map(([from, to]): Arrow<Box> => [outer(from), outer(to)]).filter(([from, to]) => from !== to);
  const whole = arrange([...new Set([...slots.values()].map(outer))], between);

  const place = (box: Box, frame = frames.get(box)): Box =>
    frame ? { ...box, x: frame.x + PADDING + box.x, y: frame.y + HEADING + box.y } : box;
  // A slot is as wide as its column, which may hold a module.
  const cardIn = (slot: Box): Box => ({ ...place(slot), width: Math.min(MAX_CARD_WIDTH, slot.width) });
  const gapsIn = (frame: Box, arrow: Arrow<Box>): Box[] =>
    (insides.get(frame)?.gapsBetween(...within(frame, arrow)) ?? []).map((gap) => place(gap, frame));

  return {
    width: whole.width,
    height: whole.height,
    cards: new Map([...slots].map(([id, slot]) => [id, cardIn(slot)])),
    modules,
    wayOf(link) {
      const [from, to] = ends(link);
      const card = cardIn(from);
      const start = { ...card, x: card.x + card.width, width: from.width - card.width };
      const [first, last] = [outer(from), outer(to)];
      const leaving = [start, ...gapsIn(first, [from, to])];
      if (first === last) return [...leaving, cardIn(to)];
      const exit = leaving.at(-1)!;
      exit.width = first.x + first.width - exit.x;
      return [...leaving, ...whole.gapsBetween(first, last), ...gapsIn(last, [from, to]), cardIn(to)];
    },
  };
}
