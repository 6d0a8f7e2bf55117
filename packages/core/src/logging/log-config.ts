import * as v from 'valibot';
import type { ConfigResult, ConfigSource } from '../config/config-source';

/** From the most verbose to the least. */
export const levels = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;

export type Threshold = (typeof levels)[number];

export const logSchema = v.strictObject({
  /** Default: info, which tells of start, stop and failures but not of each call. */
  level: v.optional(v.pipe(v.string(), v.trim(), v.toLowerCase(), v.picklist(levels)), 'info'),
});

export function readLogConfig(source: ConfigSource): ConfigResult<{ level: Threshold }> {
  return source.readSync(['log'], logSchema);
}
