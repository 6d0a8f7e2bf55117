import type { Problem } from '../container/problem';
import type { ConfigPath } from './names';
import { isCircular, isPlainObject, safeEntries } from './plain-data';

/** One value that one layer gives. A layer is a list of these, and later ones win. */
export interface Setting {
  readonly path: ConfigPath;
  readonly value: unknown;
  /** Where it was written, in words that follow "It comes from". */
  readonly origin: string;
  /** A variable has only text, and its path is spelled as in its name. A file's values are typed loosely. */
  readonly kind: 'code' | 'file' | 'variable';
  /** How a file spelled a number or boolean, for a field that wants `007` or `1.10` as text. */
  readonly text?: string;
}

export interface Layer {
  readonly settings: readonly Setting[];
  readonly problems: readonly Problem[];
}

export const emptyLayer: Layer = { settings: [], problems: [] };

export function brokenLayer(message: string, fix: string): Layer {
  return { settings: [], problems: [{ message, fix }] };
}

/** The values in nested objects, each with its path. An array is one value, and so is an empty object. */
export function leaves(value: unknown, path: ConfigPath = []): { path: ConfigPath; value: unknown }[] {
  if (value === undefined) return [];
  if (!isPlainObject(value)) return [{ path, value }];
  const found = safeEntries(value).flatMap(([key, child]) => leaves(child, [...path, key]));
  return found.length > 0 || path.length === 0 ? found : [{ path, value: {} }];
}

export function codeLayer(values: unknown, origin: string, path: ConfigPath = []): Layer {
  if (values === undefined) return emptyLayer;
  if (!isPlainObject(values)) return brokenLayer(`Expected a plain object as ${origin}`, 'Write it as { key: value }.');
  if (isCircular(values))
    return brokenLayer(`An object contains itself in ${origin}`, 'Remove the circular reference.');
  return { settings: leaves(values, path).map((leaf) => ({ ...leaf, origin, kind: 'code' })), problems: [] };
}

export interface Variable {
  readonly name: string;
  readonly value: string | undefined;
  readonly origin: string;
}

/** Only names of the form SECTION__KEY are config: `SERVER`, `LOG` and `__CF_X` belong to someone else. */
export function variableSettings(variables: readonly Variable[]): Setting[] {
  return variables
    .map(({ name, value, origin }): Setting => ({ path: name.split('__'), value, origin, kind: 'variable' }))
    .filter(({ path, value }) => value !== undefined && path.length > 1 && !path.includes(''))
    .sort((a, b) => a.path.length - b.path.length); // A__B__C refines the JSON in A__B, whichever came first.
}
