import assert from 'node:assert/strict';
import { EventEmitter, once } from 'node:events';
import type { TestContext } from 'node:test';
import { type ChannelSettings, RpcError, Status, createApp, stub } from '@grpc-di/core';
import { TestService } from '../gen/grpc/testing/test_pb';
import type { Replica } from './replica';

class Workers extends stub(TestService, 'workers') {}

const CALLERS = 24;

export interface LoadOptions {
  readonly channel: ChannelSettings;
  /** Makes a third of the calls streams, which cannot be retried once they have begun. Default: false. */
  readonly streams?: boolean;
  /** Of each unary response. Default: 0. */
  readonly responseBytes?: number;
}

/** Callers that each make one call after another, until they are stopped or the test ends. */
export class Load {
  succeeded = 0;
  readonly failures: string[] = [];
  private readonly answers = new EventEmitter();
  private readonly callers: Promise<void>[];
  private isStopped = false;

  private constructor(
    private readonly workers: Workers,
    private readonly signal: AbortSignal,
    private readonly responseSize: number,
    streams: boolean,
  ) {
    this.callers = Array.from({ length: CALLERS }, (_, index) =>
      this.repeat(streams && index % 3 === 0 ? () => this.stream() : () => this.unary()),
    );
  }

  static async start(test: TestContext, { channel, streams = false, responseBytes = 0 }: LoadOptions): Promise<Load> {
    const app = createApp({
      providers: [Workers],
      config: { channels: { workers: { timeoutMs: 30_000, ...channel } } },
    });
    await app.start();
    const load = new Load(app.get(Workers), test.signal, responseBytes, streams);
    test.after(() => load.stop().then(() => app.stop()));
    return load;
  }

  /** Waits until each replica's current process has answered more calls. */
  async reaches(...replicas: readonly Replica[]): Promise<void> {
    for (const { process } of replicas) {
      for (let count = 0; count < 25; count++) await once(this.answers, process.pid, { signal: this.signal });
    }
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await Promise.all(this.callers);
  }

  private async repeat(call: () => Promise<void>): Promise<void> {
    while (!this.isStopped && !this.signal.aborted) {
      try {
        await call();
        this.succeeded++;
      } catch (error) {
        this.failures.push(error instanceof RpcError ? `${Status[error.code]}: ${error.message}` : String(error));
        // A call can fail without any I/O, and a loop of those would starve everything else.
        await new Promise(setImmediate);
      }
    }
  }

  private async unary(): Promise<void> {
    const { serverId, payload } = await this.workers.unaryCall({ responseSize: this.responseSize });
    assert.equal(payload?.body.length, this.responseSize);
    this.answers.emit(serverId);
  }

  private async stream(): Promise<void> {
    const sent = [1, 2, 3];
    const echoed = [];
    const requests = sent.map((byte) => ({ payload: { body: Uint8Array.of(byte) } }));
    for await (const { payload } of this.workers.fullDuplexCall(requests)) echoed.push(payload?.body[0]);
    assert.deepEqual(echoed, sent);
  }
}
