import type { ChannelSettings } from '../client/settings/channel-settings';
import type { Written } from '../config/written';
import type { LogConfig } from '../logging/log-config';

/**
 * The sections that this package reads, for `config: { ... } satisfies CoreConfig`. An app with a server uses
 * `FrameworkConfig` from `@grpc-di/server`, which adds `server`.
 */
// Not an interface, which `config` would refuse for want of an index signature.
export type CoreConfig = {
  /** By the channel's name. */
  readonly channels?: Written<Record<string, ChannelSettings>>;
  /** Lies under every channel's own keys. */
  readonly channelDefaults?: Written<Omit<ChannelSettings, 'target'>>;
  readonly log?: Written<LogConfig>;
};
