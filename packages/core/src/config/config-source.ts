import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Problem } from '../container/problem';
import { type Eventually, andThen } from './eventually';
import { type ConfigProblem, explain } from './explain';
import { type ConfigOptions, type ConfigValues, loadLayers } from './load-layers';
import { MergedConfig } from './merged-config';
import { type ConfigPath, canonical, pathName } from './names';
import { deepFreeze, isPlainObject, valueAt } from './plain-data';
import { misspeltSections } from './section-names';
import { type Layer, type Setting, codeLayer } from './setting';
import { type Shape, nestShape, shapeOf } from './shape';
import { suggest } from './suggest';
import { type Outcome, validate } from './validate';

export type ConfigResult<T> =
  | { readonly value: T; readonly problems?: undefined }
  | { readonly value?: undefined; readonly problems: ConfigProblem[] };

type Output<S extends StandardSchemaV1> = StandardSchemaV1.InferOutput<S>;

/** All layers of one app's config. Files and the environment are read once, on first use. */
export class ConfigSource {
  // Truly private, so that logging or inspecting whatever holds the source shows no secret.
  readonly #options: ConfigOptions;
  readonly #overrides: readonly ConfigValues[];
  readonly #sections = new Map<string, Setting[]>();
  readonly #warnings = new Map<string, Problem>();
  #layers: Layer[] | undefined;
  #report: ((line: string) => void) | undefined;

  constructor(options: ConfigOptions = {}, overrides: readonly ConfigValues[] = []) {
    this.#options = options;
    this.#overrides = overrides;
  }

  /** What is wrong whatever the schemas are: missing and broken files, misspelt framework sections. */
  problems(): Problem[] {
    return this.layers().flatMap(({ problems, settings }) => [...problems, ...misspeltSections(settings)]);
  }

  /**
   * Names a setting that is allowed but is most likely a mistake. Each message is logged once, when the app starts
   * or at once if it has. With a `key`, the warning also says where that was set.
   */
  warn({ message, fix, key }: Problem & { readonly key?: ConfigPath }): void {
    if (this.#warnings.has(message)) return;
    const origin = key && this.merge(key, []).settingAt(key)?.origin;
    const warning = { message, fix: origin ? `It comes from ${origin}. ${fix}` : fix };
    this.#warnings.set(message, warning);
    this.#report?.(lineOf(warning));
  }

  /** Gives each warning to `report`: those so far, and later ones as they come. */
  reportWarnings(report: (line: string) => void): void {
    for (const warning of this.#warnings.values()) report(lineOf(warning));
    this.#report = report;
  }

  /**
   * Validates what is at `path`, or `{}` if nothing is, with `overlay` as the strongest layer. The value is frozen.
   * The result is a promise only if the schema is async.
   */
  read<S extends StandardSchemaV1>(
    path: ConfigPath,
    schema: S,
    overlay?: unknown,
  ): Eventually<ConfigResult<Output<S>>> {
    const top = codeLayer(overlay, "the call's overrides", path);
    if (top.problems.length > 0) return { problems: top.problems.map((p) => ({ ...p, key: path, missing: false })) };
    const merged = this.merge(path, shapeOf(schema), top.settings);
    const steps = validate(merged, path);
    const threw = (error: unknown): ConfigResult<never> => schemaThrew(path, error);
    const advance = (step: IteratorResult<unknown, Outcome>): Eventually<ConfigResult<Output<S>>> => {
      if (step.done) return conclude(merged, path, step.value);
      let outcome: Eventually<Outcome>;
      try {
        outcome = schema['~standard'].validate(step.value);
      } catch (error) {
        return threw(error);
      }
      return andThen(outcome, (answer) => advance(steps.next(answer)), threw);
    };
    return advance(steps.next());
  }

  /** Like `read`, for the framework's own schemas, none of which is async. */
  readSync<S extends StandardSchemaV1>(path: ConfigPath, schema: S): ConfigResult<Output<S>> {
    const result = this.read(path, schema);
    if ('then' in result) throw new TypeError(`The schema of ${pathName(path)} is async: use read().`);
    return result;
  }

  /** The keys under a path. One that only a variable sets is spelled as in `known`, or else in camelCase. */
  keys(path: ConfigPath, known: readonly string[] = []): string[] {
    const value = valueAt(this.merge(path, [{ type: 'object', keys: known }]).root, path);
    return isPlainObject(value) ? Object.keys(value) : [];
  }

  /** Whether any layer sets something at or under a path. */
  has(path: ConfigPath): boolean {
    return valueAt(this.merge(path, []).root, path) !== undefined;
  }

  private layers(): Layer[] {
    return (this.#layers ??= loadLayers(this.#options, this.#overrides));
  }

  private merge(path: ConfigPath, shape: Shape, overlay: readonly Setting[] = []): MergedConfig {
    return new MergedConfig([...this.settingsNear(path[0] ?? ''), ...overlay], nestShape(shape, path));
  }

  /** A section's settings, and those of sections that may be misspellings of it, for the hint in a problem. */
  private settingsNear(section: string): Setting[] {
    let settings = this.#sections.get(section);
    if (!settings) {
      const near = (name = ''): boolean => canonical(name) === canonical(section) || !!suggest(section, [name]);
      settings = this.layers().flatMap((layer) => layer.settings.filter(({ path }) => !section || near(path[0])));
      this.#sections.set(section, settings);
    }
    return settings;
  }
}

function lineOf({ message, fix }: Problem): string {
  return `${message}. ${fix}`;
}

function conclude<T>(merged: MergedConfig, path: ConfigPath, outcome: Outcome): ConfigResult<T> {
  const problems = explain(merged, path, outcome.issues ?? []);
  return outcome.issues || problems.length > 0 ? { problems } : { value: deepFreeze(outcome.value as T) };
}

/** The error's message is left out: JSON.parse, URL and their like quote their input. */
function schemaThrew(path: ConfigPath, error: unknown): ConfigResult<never> {
  const name = (error as Partial<Error> | null)?.name ?? 'an error';
  const message = `The schema of ${pathName(path)} threw ${name}, whose message may hold a secret and is not shown`;
  const fix = 'Catch it in the transform or check that throws, and report an issue there.';
  return { problems: [{ message, fix, key: path, missing: false }] };
}
