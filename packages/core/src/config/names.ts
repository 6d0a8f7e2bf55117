/** The keys that lead to a config value, outermost first. */
export type ConfigPath = readonly string[];

/** The spelling in which `maxItems`, `max-items` and `MAX_ITEMS` are equal. */
export function canonical(key: string): string {
  return key.replace(/[^\p{L}\p{N}]/gu, '').toUpperCase();
}

/** The environment variable that sets a path: `SHOP__MAX_ITEMS` for `shop.maxItems`. */
export function envName(path: ConfigPath): string {
  return path.map(upperSnakeCase).join('__');
}

function upperSnakeCase(key: string): string {
  const words = key.replace(/([a-z\d])([A-Z])/g, '$1_$2').match(/[\p{L}\p{N}]+/gu) ?? [];
  return words.join('_').toUpperCase();
}

/** The key that a part of a variable's name stands for: a known one, or else its camelCase form. */
export function keyFor(segment: string, known: readonly string[]): string {
  const wanted = canonical(segment);
  return (
    known.find((key) => upperSnakeCase(key) === segment) ??
    known.find((key) => canonical(key) === wanted) ??
    (/[a-z]/.test(segment) ? segment : segment.toLowerCase()).replace(/_(.)/g, (_, next: string) => next.toUpperCase())
  );
}

/** A path as messages show it. Unusual keys are quoted, so that a key cannot forge a line of the message. */
export function pathName(path: ConfigPath): string {
  return path.map((key) => (/^[\w$-]+$/.test(key) ? key : JSON.stringify(key))).join('.');
}

export function startsWith(path: ConfigPath, prefix: ConfigPath): boolean {
  return prefix.every((key, index) => path[index] === key);
}
