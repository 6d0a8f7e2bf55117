import type { DescService } from '@bufbuild/protobuf';
import type { App, ChannelSettings, Stub } from '@grpc-di/core';
import type { LogLine } from './recording-logger';

/** Defaults for each call of a test's client. */
export type TestClientOptions = Pick<
  ChannelSettings,
  'metadata' | 'timeoutMs' | 'compression' | 'maxReceiveMessageBytes'
>;

/** A running app with no port. Made by {@link startTestApp}. */
export interface TestApp extends Pick<App, 'get' | 'runInScope'>, AsyncDisposable {
  /** What the app has logged, at every level. */
  readonly logs: readonly LogLine[];
  /** A stub for one of the app's services. When it gets a bare INTERNAL, the error's `cause` is what was thrown. */
  client<S extends DescService>(service: S, options?: TestClientOptions): Stub<S>;
  /** Makes an HTTP request to an app that has `server.web` on. A path needs no host. It can be handed to a client. */
  readonly fetch: (input: string | URL | Request, init?: RequestInit) => Promise<Response>;
  /** Cancels the calls that are still open, and stops the app. */
  stop(): Promise<void>;
}
