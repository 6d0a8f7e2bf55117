import type { StandardSchemaV1 } from '@standard-schema/spec';
import { readingsOf, toBoolean } from './convert-text';
import type { MergedConfig } from './merged-config';
import { type ConfigPath, startsWith } from './names';
import { valueAt } from './plain-data';
import { shapeAt } from './shape';

export type Outcome = StandardSchemaV1.Result<unknown>;

export function issuePath({ path = [] }: StandardSchemaV1.Issue): string[] {
  return path.map((segment) => String(typeof segment === 'object' ? segment.key : segment));
}

/**
 * Yields inputs for the schema and is given its answers, so that one routine serves both sync and async schemas.
 * A variable for a field of unknown shape is offered as text first, then as what else the text could mean.
 */
export function* validate(merged: MergedConfig, section: ConfigPath): Generator<unknown, Outcome, Outcome> {
  const input = (): unknown => valueAt(merged.root, section) ?? {};
  let outcome = yield input();

  for (const setting of merged.applied) {
    const { path, value: text } = setting;
    if (setting.kind !== 'variable' || typeof text !== 'string' || !startsWith(path, section)) continue;
    if (shapeAt(merged.shape, path).length > 0 || merged.settingAt(path) !== setting) continue;
    const inner = path.slice(section.length);
    const refused = ({ issues }: Outcome): boolean =>
      issues?.some((issue) => issuePath(issue).length === inner.length && startsWith(issuePath(issue), inner)) ?? false;
    if (!refused(outcome)) continue;

    let accepted = false;
    for (const reading of readingsOf(text)) {
      merged.replace(setting, reading);
      const attempt = yield input();
      if (refused(attempt)) continue;
      [outcome, accepted] = [attempt, true];
      break;
    }
    if (!accepted) merged.replace(setting, text);
  }

  // A schema that coerces with Boolean() takes "false" for true, and raises no issue.
  for (const setting of merged.applied) {
    const { path, value: text } = setting;
    if (outcome.issues || setting.kind !== 'variable' || typeof text !== 'string') continue;
    if (toBoolean(text.trim()) !== false || shapeAt(merged.shape, path).length > 0) continue;
    if (merged.settingAt(path) !== setting || valueAt(outcome.value, path.slice(section.length)) !== true) continue;
    merged.replace(setting, false);
    const attempt = yield input();
    if (attempt.issues) merged.replace(setting, text);
    else outcome = attempt;
  }
  return outcome;
}
