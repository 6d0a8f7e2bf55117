import type { Box } from './arrange';
import { button, byId, element } from './dom';
import { type Layout, layOut } from './layout';
import type { Card, Link, Picture } from './picture';

/** More arrows than this are a thicket, so only those of the chosen card and of problems are drawn. */
const MAX_ARROWS = 250;

export interface Actions {
  choose(id: string | undefined): void;
  showModule(name: string): void;
}

/** The cards, the modules' frames and the arrows. */
export class Drawing {
  layout!: Layout;
  private links: readonly Link[] = [];
  private readonly elements = new Map<string, HTMLElement>();
  private readonly ruler = document.createElement('canvas').getContext('2d')!;

  constructor(
    private readonly picture: Picture,
    private readonly actions: Actions,
  ) {
    for (const { id, name, notes, look } of picture.cards) {
      const card = button(
        `card ${look}`,
        () => actions.choose(id),
        element('b', '', name),
        element('small', '', notes),
      );
      this.elements.set(id, Object.assign(card, { title: `${name}\n${notes}` }));
    }
    for (const [index, { cards }] of picture.problems.entries()) {
      for (const card of cards.map((id) => this.elements.get(id)!)) {
        card.classList.add('broken');
        const mark = card.querySelector('.mark') ?? card.appendChild(element('span', 'mark'));
        mark.append(mark.textContent ? `, ${index + 1}` : `${index + 1}`);
      }
    }
  }

  show(cards: readonly Card[]): void {
    const ids = new Set(cards.map(({ id }) => id));
    this.links = this.picture.links.filter(({ from, to }) => ids.has(from) && ids.has(to));
    this.layout = layOut(cards, this.links, (card) => this.widthOf(card));
    const frames = [...this.layout.modules].map(([name, box]) => {
      const heading = button('', () => this.actions.showModule(name), name);
      return place(element('div', 'module', heading), box);
    });
    byId('modules').replaceChildren(...frames);
    byId('cards').replaceChildren(...[...this.layout.cards].map(([id, box]) => place(this.elements.get(id)!, box)));
  }

  /** Fades all but `lit`, and stresses the arrows of `chosen`. */
  light(lit: ReadonlySet<string> | undefined, chosen: string | undefined): void {
    for (const [id, { classList }] of this.elements) {
      classList.toggle('faded', lit !== undefined && !lit.has(id));
      classList.toggle('chosen', id === chosen);
    }
    const isThicket = this.links.length > MAX_ARROWS;
    byId('hint').hidden = !isThicket || chosen !== undefined;
    const arrows = this.links.flatMap((link) => {
      const isChosen = link.from === chosen || link.to === chosen;
      if (isThicket && !isChosen && !link.isBroken) return [];
      const path = document.createElementNS('http://www.w3.org/2000/svg', 'path');
      path.setAttribute('d', curveAlong(this.layout.wayOf(link)));
      path.classList.add(link.kind, isChosen ? 'chosen' : lit ? 'faded' : 'plain');
      path.classList.toggle('broken', link.isBroken === true);
      return path;
    });
    byId('arrows').replaceChildren(...arrows);
  }

  private widthOf({ name, notes }: Card): number {
    const measure = (font: string, text: string): number =>
      Object.assign(this.ruler, { font: `${font} system-ui, sans-serif` }).measureText(text).width;
    return Math.ceil(Math.max(measure('600 13px', name), measure('11px', notes))) + 28;
  }
}

function place(target: HTMLElement, { x, y, width, height }: Box): HTMLElement {
  Object.assign(target.style, { left: `${x}px`, top: `${y}px`, width: `${width}px`, height: `${height}px` });
  return target;
}

/** Leaves each box on its right and enters the next on its left. An arrow that points back swings under them. */
function curveAlong(way: readonly Box[]): string {
  return way
    .slice(1)
    .map((to, index) => {
      const from = way[index]!;
      const [x1, y1, x2, y2] = [from.x + from.width, from.y + from.height / 2, to.x, to.y + to.height / 2];
      const start = `${index === 0 ? `M${from.x} ${y1}` : ''}H${x1}`;
      if (x2 > x1) return `${start}C${(x1 + x2) / 2} ${y1} ${(x1 + x2) / 2} ${y2} ${x2 - 6} ${y2}h6`;
      const under = y1 + from.height / 2 + 7;
      return `${start}C${x1 + 22} ${y1} ${x1 + 22} ${under} ${x1} ${under}H${x2}C${x2 - 30} ${under} ${x2 - 30} ${y2} ${x2 - 6} ${y2}h6`;
    })
    .join('');
}
