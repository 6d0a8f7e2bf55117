import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Problem } from '../container/problem';
import { messageWithoutValues } from './hide-values';
import type { MergedConfig } from './merged-config';
import { type ConfigPath, envName, pathName, startsWith } from './names';
import { isPlainObject, valueAt } from './plain-data';
import { type Shape, accepts, knownKeys, refusesKey, shapeAt } from './shape';
import { suggest } from './suggest';
import { issuePath } from './validate';

export interface ConfigProblem extends Problem {
  /** The config key that is wrong. */
  readonly key: ConfigPath;
  /** Whether it is wrong only in that nothing sets it. */
  readonly missing: boolean;
}

/** Everything that is wrong with a section: the schema's issues in our words, and what a schema lets slip. */
export function explain(
  merged: MergedConfig,
  section: ConfigPath,
  issues: readonly StandardSchemaV1.Issue[],
): ConfigProblem[] {
  const own = inspect(merged, section);
  const explained = (issue: StandardSchemaV1.Issue, path: ConfigPath): boolean =>
    own.some(({ key }) => {
      // An object or union that fails for a key inside it would only say the same again, less clearly.
      return startsWith(path, key) || (startsWith(key, path) && !/^(custom|check)$/.test(issueType(issue)));
    });
  const rest = issues.flatMap((outer) =>
    innermost(outer, section).flatMap(({ issue, path }) =>
      explained(issue, path) ? [] : [describe(merged, section, issue, path)],
    ),
  );
  return [...own, ...rest];
}

function issueType(issue: StandardSchemaV1.Issue): string {
  const { code, type } = issue as { code?: string; type?: string };
  return code ?? type ?? '';
}

/** A union's issue says only that nothing matched. The alternative that got furthest knows the key. */
function innermost(
  issue: StandardSchemaV1.Issue,
  parent: ConfigPath,
): { issue: StandardSchemaV1.Issue; path: ConfigPath }[] {
  const path = [...parent, ...issuePath(issue)];
  const { issues, errors } = issue as { issues?: StandardSchemaV1.Issue[]; errors?: StandardSchemaV1.Issue[][] };
  const nested = issueType(issue).endsWith('union') ? (issues ?? errors?.flat() ?? []) : [];
  const deeper = nested.filter((inner) => issuePath(inner).length > 0);
  return deeper.length > 0 ? deeper.flatMap((inner) => innermost(inner, path)) : [{ issue, path }];
}

/** Finds unknown keys, all of them (valibot stops at the first), and text that coercion would turn into `true`. */
function inspect(merged: MergedConfig, path: ConfigPath): ConfigProblem[] {
  const value = valueAt(merged.root, path);
  const shape = shapeAt(merged.shape, path);
  if (typeof value === 'string' && shape.length > 0 && shape.every(({ type }) => type === 'boolean')) {
    return [invalid(merged, path, 'Expected true or false')];
  }
  if (!isPlainObject(value) && !Array.isArray(value)) return [];
  return Object.keys(value).flatMap((name) => {
    const key = [...path, name];
    if (Array.isArray(value) || !refusesKey(shape, name)) return inspect(merged, key);
    const setting = merged.settingAt(key);
    const meant = suggest(name, knownKeys(shape));
    const spell = setting?.kind === 'variable' ? envName : pathName;
    const advice = meant ? `Did you mean ${spell([...path, meant])}?` : `The keys are: ${knownKeys(shape).join(', ')}.`;
    const message = `${pathName(key)} is not a known key`;
    return [{ message, fix: `It comes from ${setting?.origin}. ${advice}`, key, missing: false }];
  });
}

function describe(
  merged: MergedConfig,
  section: ConfigPath,
  issue: StandardSchemaV1.Issue,
  path: ConfigPath,
): ConfigProblem {
  const value = valueAt(merged.root, path);
  const custom = /^(custom|check|partial_check|raw_check)$/.test(issueType(issue));
  const reason = messageWithoutValues(issue, value, valueAt(merged.root, section));
  if (value !== undefined) return invalid(merged, path, reason);
  const shape = shapeAt(merged.shape, path);
  return {
    message: custom ? `${pathName(path)} is not valid: ${reason}` : `${pathName(path)} is not set`,
    fix: `Set ${howToSet(merged, path, shape)}.${typoHint(merged, path)}`,
    key: path,
    missing: true,
  };
}

function invalid(merged: MergedConfig, path: ConfigPath, reason: string): ConfigProblem {
  const setting = merged.settingAt(path);
  const shape = shapeAt(merged.shape, path);
  const inside = merged.applied.filter((other) => startsWith(other.path, path)).map(({ origin }) => origin);
  const origins = isPlainObject(valueAt(merged.root, path)) && inside.length > 0 ? new Set(inside) : [setting?.origin];
  const advice =
    setting?.kind === 'variable'
      ? `Correct it there${needsJson(shape) ? ', as JSON' : ''}.`
      : `Correct it there, or set ${howToSet(merged, path, shape)}.`;
  const fix = `It comes from ${[...origins].join(' and ')}. ${advice}`;
  return { message: `${pathName(path)} is not valid: ${reason}`, fix, key: path, missing: false };
}

function needsJson(shape: Shape): boolean {
  return shape.length > 0 && shape.every(({ type }) => type === 'array' || type === 'object');
}

function howToSet(merged: MergedConfig, path: ConfigPath, shape: Shape): string {
  // No variable reaches into a list.
  const list = path.findIndex((_, index) => Array.isArray(valueAt(merged.root, path.slice(0, index))));
  if (list >= 0) return `the whole list as JSON in ${envName(path.slice(0, list))}`;
  if (path.length === 1 || (needsJson(shape) && accepts(shape, 'object'))) {
    return `its keys, as in ${envName([...path, knownKeys(shape)[0] ?? 'key'])}`;
  }
  return envName(path) + (needsJson(shape) ? ' to a JSON array' : '');
}

/** Looks for a near miss beside the first key of the path that is absent. */
function typoHint(merged: MergedConfig, path: ConfigPath): string {
  const depth = path.findIndex((_, index) => valueAt(merged.root, path.slice(0, index + 1)) === undefined);
  const parent = path.slice(0, depth);
  const siblings = valueAt(merged.root, parent);
  if (!isPlainObject(siblings)) return '';
  const known = knownKeys(shapeAt(merged.shape, parent));
  const strangers = Object.keys(siblings).filter((key) => !known.includes(key));
  const near = suggest(path[depth]!, strangers);
  return near === undefined ? '' : ` The config has "${pathName([...parent, near])}": a typo?`;
}
