import { type Arrow, columnsOf } from './columns';
import { groupBy } from './group-by';

export interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}

export interface Arrangement {
  readonly width: number;
  readonly height: number;
  /** The gaps through which an arrow passes the columns between its ends. */
  gapsBetween(from: Box | undefined, to: Box | undefined): Box[];
}

const COLUMN_GAP = 44;
const ROW_GAP = 14;
/** Up to here every arrow gets a way of its own. Beyond, nobody could follow them, and it is room that counts. */
const MAX_ROUTED = 80;

/** Moves the boxes into columns, dependents on the left. An arrow with no box at one end comes or goes from outside. */
export function arrange(boxes: readonly Box[], arrows: readonly Arrow<Box | undefined>[]): Arrangement {
  const inner = arrows.filter((arrow): arrow is Arrow<Box> => !arrow.includes(undefined));
  const columnOf = columnsOf(boxes, inner);
  const beyond = [...columnOf.values()].reduce((most, column) => Math.max(most, column + 1), 0);
  const inColumns = (): Box[][] =>
    [...groupBy(columnOf.keys(), (box) => columnOf.get(box)!)].sort(([a], [b]) => a - b).map(([, column]) => column);

  // All arrows to one box share its gaps, which bundles them. So do all that leave one box for the outside.
  const [gapsBefore, gapsAfter] = [new Map<Box, Box[]>(), new Map<Box, Box[]>()];
  const area = boxes.reduce((sum, { width, height }) => sum + (width + COLUMN_GAP) * (height + ROW_GAP), 0);
  const isRouted = boxes.length <= MAX_ROUTED && area <= MAX_ROUTED * 20_000;
  const gapsBetween = (from: Box | undefined, to: Box | undefined): Box[] => {
    const [shared, owner] = to ? [gapsBefore, to] : [gapsAfter, from!];
    const byColumn = shared.get(owner) ?? shared.set(owner, []).get(owner)!;
    const [first, end] = [from ? columnOf.get(from)! + 1 : 0, to ? columnOf.get(to)! : beyond];
    return Array.from({ length: isRouted ? Math.max(0, end - first) : 0 }, (_, index) => {
      const gap = (byColumn[first + index] ??= { x: 0, y: 0, width: 0, height: 0 });
      columnOf.set(gap, first + index);
      return gap;
    });
  };

  const steps = arrows.flatMap(([from, to]) => {
    const way = [from ?? [], gapsBetween(from, to), to ?? []].flat();
    return way.slice(1).map((box, index): Arrow<Box> => [way[index]!, box]);
  });
  if (isRouted) align(inColumns(), steps);
  else pack(inColumns(), Math.sqrt(area));

  const all = [...columnOf.keys()];
  const top = all.reduce((least, { y }) => Math.min(least, y), Infinity);
  for (const box of all) box.y -= top;
  return {
    width: all.reduce((most, { x, width }) => Math.max(most, x + width), 0),
    height: all.reduce((most, { y, height }) => Math.max(most, y + height), 0),
    gapsBetween,
  };
}

/** Sweeps to and fro, and moves each box level with its neighbours in the column before. That also undoes crossings. */
function align(columns: readonly Box[][], steps: readonly Arrow<Box>[]): void {
  let x = 0;
  for (const column of columns) {
    const width = widest(column);
    for (const box of column) Object.assign(box, { x, width });
    stack(column, () => 0);
    x += width + COLUMN_GAP;
  }
  const [leaving, arriving] = [groupBy(steps, ([from]) => from), groupBy(steps, ([, to]) => to)];
  for (let sweep = 0; sweep < 8; sweep++) {
    const isForward = sweep % 2 === 0;
    for (const column of isForward ? columns : [...columns].reverse()) {
      stack(column, (box) => {
        const near = isForward ? arriving.get(box)?.map(([from]) => from) : leaving.get(box)?.map(([, to]) => to);
        return (near ?? [box]).reduce((sum, { y, height }, _, all) => sum + (y + height / 2) / all.length, 0);
      });
    }
  }
}

/** Puts each middle as near to its wish as it can. Boxes that would overlap move as one run. */
function stack(column: Box[], wishOf: (box: Box) => number): void {
  const wishes = new Map(column.map((box) => [box, wishOf(box)]));
  const runs: { boxes: Box[]; top: number; height: number }[] = [];
  for (const box of column.sort((a, b) => wishes.get(a)! - wishes.get(b)!)) {
    let run = { boxes: [box], top: wishes.get(box)! - box.height / 2, height: box.height + ROW_GAP };
    for (let above = runs.at(-1); above && above.top + above.height > run.top; above = runs.at(-1)) {
      const boxes = [...runs.pop()!.boxes, ...run.boxes];
      const top = (above.top * above.boxes.length + (run.top - above.height) * run.boxes.length) / boxes.length;
      run = { boxes, top, height: above.height + run.height };
    }
    runs.push(run);
  }
  for (const { boxes, top } of runs) boxes.reduce((y, box) => (box.y = y) + box.height + ROW_GAP, top);
}

/** Fills a block of about a screen's shape, from top to bottom and then from left to right. */
function pack(columns: readonly Box[][], side: number): void {
  let [x, y] = [0, 0];
  let filling: Box[] = [];
  for (const box of columns.flat()) {
    if (y > 0 && y + box.height / 2 > side * 0.85) [x, y, filling] = [x + widest(filling) + COLUMN_GAP, 0, []];
    Object.assign(box, { x, y });
    filling.push(box);
    y += box.height + ROW_GAP;
  }
}

function widest(boxes: readonly Box[]): number {
  return boxes.reduce((most, { width }) => Math.max(most, width), 0);
}
