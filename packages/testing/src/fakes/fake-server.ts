import type { Duplex } from 'node:stream';
import { type App, type Providers, createApp } from '@grpc-di/core';
import { GrpcServer } from '@grpc-di/server';
import { type Endpoint, MemoryEndpoint } from '../memory/endpoint';

/** The largest that gRPC can frame. The limits of the real server are not known, so a fake has none of its own. */
export const ANY_SIZE = 2 ** 31 - 1;

/** Serves fakes through the real server, from their first call on. It holds nothing but memory, so it needs no stop. */
export class FakeServer implements Endpoint {
  private readonly endpoint = new MemoryEndpoint();
  private readonly app: App;

  constructor(servicers: Providers) {
    this.app = createApp({
      providers: [GrpcServer, servicers, this.endpoint.providers],
      // A handler that never settles is the usual way to fake a hung server, and must leave no timer behind.
      config: { log: { level: 'silent' }, server: { cancelGraceMs: 0, maxReceiveMessageBytes: ANY_SIZE } },
      env: {},
      envFile: false,
    });
  }

  start(): Promise<void> {
    return this.app.start();
  }

  async dial(): Promise<Duplex> {
    await this.start();
    return this.endpoint.dial();
  }

  explain(error: unknown): void {
    this.endpoint.explain(error);
  }
}
