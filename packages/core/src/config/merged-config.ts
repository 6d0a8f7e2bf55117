import { convertText } from './convert-text';
import { type ConfigPath, keyFor, startsWith } from './names';
import { type PlainObject, isPlainObject, safeEntries, valueAt } from './plain-data';
import { type Setting, leaves } from './setting';
import { type Shape, accepts, knownKeys, shapeAt } from './shape';

/** Settings laid over each other, spelled and typed as a shape wants them. It shares no plain data with them. */
export class MergedConfig {
  readonly root: PlainObject = {};
  /** The settings that were applied, weakest first, each with the path at which it ended up. */
  readonly applied: Setting[] = [];

  constructor(
    settings: readonly Setting[],
    readonly shape: Shape,
  ) {
    for (const setting of settings) this.apply(setting);
  }

  /** The strongest setting at, inside or around a path. */
  settingAt(path: ConfigPath): Setting | undefined {
    return this.applied.findLast((setting) => startsWith(setting.path, path) || startsWith(path, setting.path));
  }

  set(path: ConfigPath, value: unknown): void {
    let parent = this.root;
    for (const key of path.slice(0, -1)) {
      if (!isPlainObject(valueAt(parent, [key]))) parent[key] = {};
      parent = parent[key] as PlainObject;
    }
    const key = path.at(-1)!;
    // Only an empty object gets here, and it has nothing to add to another.
    if (!(isPlainObject(value) && isPlainObject(valueAt(parent, [key])))) parent[key] = value;
  }

  /** Puts a value in place of a setting's text. */
  replace(setting: Setting, value: unknown): void {
    const parent = valueAt(this.root, setting.path.slice(0, -1)) as PlainObject;
    parent[setting.path.at(-1)!] = copy(value, [], 'code');
  }

  private apply(setting: Setting): void {
    const { kind, text } = setting;
    const path = kind === 'variable' ? this.spell(setting.path) : setting.path;
    const shape = shapeAt(this.shape, path);
    const wantsText = accepts(shape, 'string');
    // `PORT=` and a YAML key with nothing under it say nothing, unless the field can be empty.
    if (kind !== 'code' && setting.value === '' && shape.length > 0 && !wantsText) return;
    if (kind === 'file' && setting.value === null && !accepts(shape, 'null')) return;

    const value =
      text !== undefined && wantsText && !accepts(shape, typeof setting.value)
        ? text
        : copy(setting.value, shape, kind);
    for (const leaf of leaves(value, path)) {
      this.set(leaf.path, leaf.value);
      this.applied.push({ ...setting, ...leaf });
    }
  }

  private spell(segments: ConfigPath): ConfigPath {
    const path: string[] = [];
    for (const segment of segments) {
      const present = this.open(path);
      const known = [...knownKeys(shapeAt(this.shape, path)), ...(isPlainObject(present) ? Object.keys(present) : [])];
      path.push(keyFor(segment, known));
    }
    return path;
  }

  /** The value that a variable reaches into. That shows JSON text to be an object, even where the shape is unknown. */
  private open(path: ConfigPath): unknown {
    const value = valueAt(this.root, path);
    if (typeof value !== 'string') return value;
    this.set(path, copy(value, [{ type: 'object' }], 'variable'));
    return valueAt(this.root, path);
  }
}

function copy(value: unknown, shape: Shape, kind: Setting['kind']): unknown {
  if (typeof value === 'string') {
    if (kind === 'code' || (kind === 'file' && accepts(shape, 'string'))) return value;
    const converted = convertText(value, shape);
    return typeof converted === 'string' ? converted : copy(converted, shape, 'file');
  }
  const child = (key: string, item: unknown): unknown => copy(item, shapeAt(shape, [key]), kind);
  if (Array.isArray(value)) return value.map((item, index) => child(String(index), item));
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(safeEntries(value).map(([key, item]) => [key, child(key, item)]));
}
