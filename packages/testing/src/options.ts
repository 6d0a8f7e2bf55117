import type { ConfigValues, Provider, Providers } from '@grpc-di/core';
import type { AnyFakeStub } from './fakes/fake-stub';
import type { ConfigOverride } from './override-config';
import type { TestApp } from './test-app';

/** Providers and config overrides, nested at will. Of two for the same thing, the later wins. */
export type TestOverrides = readonly (Provider | ConfigOverride | TestOverrides)[];

/**
 * What answers in place of a server: a fake, a fake for each of several services, or another test app. A function
 * gives an app that starts later. `'network'` lets the calls go to the real address.
 */
export type TestDestination = AnyFakeStub | readonly AnyFakeStub[] | TestApp | (() => TestApp) | 'network';

export interface TestAppOptions {
  /** Each replaces every provider of its token, or a part of a config section. Default: none. */
  overrides?: TestOverrides;
  /** Added to the app's own, such as an interceptor that watches. Default: none. */
  providers?: Providers;
  /** Wins over every source of config but `overrideConfig()`. Default: none. */
  config?: ConfigValues;
  /** By channel name. Default: none, and a call on a channel that is not here fails, so that no test reaches a server. */
  channels?: Readonly<Record<string, TestDestination>>;
  /** The same by address, spelt as the app spells it: for `Channels` and `select`. */
  targets?: Readonly<Record<string, TestDestination>>;
  /** Default: none, so that a test does the same on every machine. */
  env?: Readonly<Record<string, string | undefined>>;
  /** Default: none, for the same reason. */
  envFile?: string | false;
  /** `false` for none. Default: the definition's, which is part of the app. */
  configFile?: string | false;
  /** Leaves the app its own logger, and `logs` empty. Default: false, so that passing tests are quiet. */
  printLogs?: boolean;
}

export const APP_OPTIONS = 'overrides providers config channels targets env envFile configFile printLogs'.split(' ');
export const CLIENT_OPTIONS = ['metadata', 'timeoutMs', 'compression', 'maxReceiveMessageBytes'];
