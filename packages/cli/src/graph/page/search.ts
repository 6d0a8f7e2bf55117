import type { Card } from './picture';

/** The cards that have every word of the query. An exact name comes first, then the names that hold the query. */
export function search(cards: readonly Card[], query: string): Card[] {
  const wanted = query.trim().toLowerCase();
  const words = wanted.split(/\s+/);
  const rank = (card: Card): number => {
    const name = card.name.toLowerCase();
    return name === wanted || name === `"${wanted}"` ? 0 : name.includes(wanted) ? 1 : 2;
  };
  return cards
    .filter(({ name, notes, module = '' }) => {
      const text = `${name} ${notes} ${module}`.toLowerCase();
      return words.every((word) => text.includes(word));
    })
    .sort((a, b) => rank(a) - rank(b));
}
