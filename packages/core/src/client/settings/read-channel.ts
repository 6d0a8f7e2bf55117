import type { ConfigResult, ConfigSource } from '../../config/config-source';
import { isPlainObject } from '../../config/plain-data';
import { channelDefaultsSchema, channelSchema } from './channel-schema';
import type { ChannelSettings } from './channel-settings';
import { mergeSettings } from './lay-over';

export const DEFAULTS_SECTION = 'channelDefaults';

export function readDefaults(config: ConfigSource): ConfigResult<ChannelSettings> {
  return config.readSync([DEFAULTS_SECTION], channelDefaultsSchema);
}

/** A channel's own keys over `channelDefaults`. The problems are only those of its own keys. */
export function readChannel(config: ConfigSource, name: string, schema = channelSchema): ConfigResult<ChannelSettings> {
  const own = config.readSync(['channels', name], schema);
  if (own.problems) return own;
  const defaults = readDefaults(config).value ?? {};
  // `tls: true` says that it is on, and must not drop the authority or the certificate that all channels share.
  const isImplied = ([key, value]: [string, unknown]): boolean =>
    value === true && isPlainObject(defaults[key as keyof ChannelSettings]);
  return { value: mergeSettings(defaults, Object.fromEntries(Object.entries(own.value).filter((e) => !isImplied(e)))) };
}
