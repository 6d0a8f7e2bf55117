import { ConfigSource } from '../../config/config-source';
import { isPlainObject } from '../../config/plain-data';
import { connectionSchema } from './channel-schema';
import type { ChannelSettings, ConnectionSettings } from './channel-settings';
import { withNumbers } from './raw-options';

// Giving one key of such a group withdraws the others.
const ALTERNATIVES = [['retry', 'hedging'], ...['ca', 'cert', 'key'].map((part) => [part, `${part}File`])];

/** A channel's settings with others from code laid over them, key by key as in the config. Throws if those are invalid. */
export function layOver(base: ChannelSettings, given: ConnectionSettings): ChannelSettings {
  const source = new ConfigSource({ config: { options: given }, env: {}, envFile: false });
  const { value, problems } = source.readSync(['options'], connectionSchema);
  if (!problems) return mergeSettings(base, value);
  const lines = problems.map(({ message, fix }) =>
    [message, /Did you mean .*|The keys are: .*/.exec(fix)?.[0]].join('. '),
  );
  throw new TypeError(`The options of a target are not valid: ${lines.join('\n').trim()}`);
}

export function mergeSettings(base: ChannelSettings, top: ChannelSettings): ChannelSettings {
  const { grpcOptions, ...rest } = merge(base, top) as ChannelSettings;
  return grpcOptions ? { ...rest, grpcOptions: withNumbers(grpcOptions) } : rest;
}

function merge(base: unknown, top: unknown): unknown {
  if (!isPlainObject(base) || !isPlainObject(top)) return top ?? base;
  const withdrawn = ALTERNATIVES.filter((group) => group.some((key) => top[key])).flat();
  if (top.retry === false) withdrawn.push('hedging');
  const keys = new Set([...Object.keys(base), ...Object.keys(top)]);
  const isKept = (key: string): boolean => top[key] !== undefined || !withdrawn.includes(key);
  return Object.fromEntries([...keys].filter(isKept).map((key) => [key, merge(base[key], top[key])]));
}
