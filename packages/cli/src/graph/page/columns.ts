import { groupBy } from './group-by';

export type Arrow<T> = readonly [from: T, to: T];

/** The column of each item, such that every arrow points to the right but those that close a cycle. */
export function columnsOf<T>(items: readonly T[], arrows: readonly Arrow<T>[]): Map<T, number> {
  const leaving = groupBy(arrows, ([from]) => from);
  const targetsOf = (item: T): T[] => (leaving.get(item) ?? []).map(([, to]) => to);
  const pointedAt = new Set(arrows.map(([, to]) => to));
  const order = dependentsFirst([...items.filter((item) => !pointedAt.has(item)), ...items], targetsOf);

  const columns = new Map(items.map((item) => [item, 0]));
  const placed = new Set<T>();
  for (const item of order) {
    placed.add(item);
    const next = columns.get(item)! + 1;
    for (const to of targetsOf(item)) if (!placed.has(to) && columns.get(to)! < next) columns.set(to, next);
  }
  return columns;
}

/** Depth first, on a stack of its own, since a chain may be longer than the real one allows. */
function dependentsFirst<T>(roots: readonly T[], targetsOf: (item: T) => T[]): T[] {
  const seen = new Set<T>();
  const finished: T[] = [];
  const stack: { item?: T; waiting: T[] }[] = [{ waiting: [...roots].reverse() }];
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const item = top.waiting.pop();
    if (item === undefined) {
      stack.pop();
      if (top.item !== undefined) finished.push(top.item);
    } else if (!seen.has(item)) {
      seen.add(item);
      stack.push({ item, waiting: targetsOf(item) });
    }
  }
  return finished.reverse();
}
