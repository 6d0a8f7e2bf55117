import { button, byId, element } from './dom';
import type { Actions } from './drawing';
import { groupBy } from './group-by';
import type { Card, Link, Picture, PictureProblem } from './picture';

const order = new Intl.Collator(undefined, { numeric: true, ignorePunctuation: true });

/** The side of the page: the problems and all providers, the matches of a search, or one provider in full. */
export class Panel {
  private readonly cards: ReadonlyMap<string, Card>;

  constructor(
    private readonly picture: Picture,
    private readonly actions: Actions,
  ) {
    this.cards = new Map(picture.cards.map((card) => [card.id, card]));
  }

  showAll(): void {
    const sorted = [...this.picture.cards].sort((a, b) => order.compare(a.name, b.name));
    const groups = groupBy(sorted, ({ look, module }) => {
      if (module !== undefined) return `Module ${module}`;
      return look === 'channel' ? 'Channels' : look === 'missing' ? 'Missing' : 'Providers';
    });
    const lists = [...groups]
      .sort(([a], [b]) => order.compare(a, b))
      .flatMap(([heading, cards]) => this.list(heading, cards));
    this.fill(...this.problems(this.picture.problems), ...lists);
  }

  showMatches(cards: readonly Card[]): void {
    this.fill(...(cards.length > 0 ? this.list('Matches', cards) : [element('p', 'quiet', 'Nothing matches.')]));
  }

  showCard(id: string): void {
    const { name, notes, module } = this.cards.get(id)!;
    const { links, problems } = this.picture;
    const targets = (kind: Link['kind']): Card[] =>
      links.filter((link) => link.from === id && link.kind === kind).map(({ to }) => this.cards.get(to)!);
    const dependents = links.filter(({ to }) => to === id).map(({ from }) => this.cards.get(from)!);
    this.fill(
      button('back', () => this.actions.choose(undefined), '← Back'),
      element('h2', '', name),
      element('p', 'quiet', module === undefined ? notes : `${notes}, in the module ${module}`),
      ...this.problems(problems.filter(({ cards }) => cards.includes(id))),
      ...this.list('Needs', targets('needs')),
      ...this.list('Looks up at run time', targets('uses')),
      ...this.list('Calls through', targets('channel')),
      ...this.list('Used by', dependents),
    );
  }

  private list(heading: string, cards: readonly Card[]): HTMLElement[] {
    const rows = cards.map(({ id, name, look, module }) => {
      const aside = module === undefined || heading === `Module ${module}` ? [] : [element('small', '', module)];
      return button(`row ${look}`, () => this.actions.choose(id), element('span', '', name), ...aside);
    });
    return section(heading, rows);
  }

  private problems(problems: readonly PictureProblem[]): HTMLElement[] {
    const entries = problems.map((problem) => {
      const { message, path, fix, cards } = problem;
      const mark = element('span', 'mark', String(this.picture.problems.indexOf(problem) + 1));
      const title = cards[0] ? button('', () => this.actions.choose(cards[0]), message) : element('b', '', message);
      return element('div', 'problem', mark, title, element('code', '', path), element('p', '', fix));
    });
    return section('Problems', entries);
  }

  private fill(...children: HTMLElement[]): void {
    byId('panel').replaceChildren(...children);
    byId('panel').scrollTop = 0;
  }
}

function section(heading: string, entries: readonly HTMLElement[]): HTMLElement[] {
  if (entries.length === 0) return [];
  return [element('h3', '', heading, element('small', '', String(entries.length))), ...entries];
}
