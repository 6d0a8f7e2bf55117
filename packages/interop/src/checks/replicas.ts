import assert from 'node:assert/strict';
import { type TestContext, describe, it } from 'node:test';
import { type ChannelSettings, ClientInterceptor, type Target, provide } from '@grpc-di/core';
import { startHaproxy } from '../replicas/haproxy';
import { Load, type LoadOptions } from '../replicas/load';
import { RepeatUnary } from '../replicas/repeat-unary';
import { type Replicas, startReplicas } from '../replicas/replica';

interface Balancer {
  readonly name: string;
  /** What it needs to notice NOT_SERVING. A client that balances by itself is told by GOAWAY, and needs none. */
  readonly shutdownDelayMs: number;
  /** For a client that is to repeat no call which a replica has begun. */
  readonly noRetries: ChannelSettings;
  start(test: TestContext, replicas: Replicas): Promise<Target>;
}

const balancers: Balancer[] = [
  {
    name: 'haproxy',
    shutdownDelayMs: 2000,
    // haproxy may report a lost call as REFUSED_STREAM, which grpc-js repeats even with no retry policy.
    noRetries: { grpcOptions: { 'grpc.enable_retries': 0 } },
    start: startHaproxy,
  },
  {
    name: 'round-robin',
    shutdownDelayMs: 0,
    noRetries: {},
    start: async (_, all) => all.map(({ address }) => address),
  },
];

const retry = { maxAttempts: 10 };
const headersFirst = { retry, metadata: { 'x-headers-first': 'true' } };
const bounded = { timeout: 120_000 };

async function underLoad(
  test: TestContext,
  balancer: Balancer,
  options: Partial<LoadOptions>,
  disturb: (replicas: Replicas, load: Load) => Promise<void>,
): Promise<string[]> {
  const replicas = await startReplicas(test, balancer.shutdownDelayMs);
  const target = await balancer.start(test, replicas);
  const load = await Load.start(test, { ...options, channel: { target, ...options.channel } });
  await load.reaches(...replicas);
  await disturb(replicas, load);
  await load.stop();
  const kinds = [...new Set(load.failures)];
  test.diagnostic([`${load.succeeded} calls succeeded, ${load.failures.length} failed`, ...kinds].join('; '));
  return kinds;
}

async function restartEach(replicas: Replicas, load: Load): Promise<void> {
  for (const replica of replicas) {
    await replica.stop();
    await replica.start();
    await load.reaches(...replicas);
  }
}

async function killOne([victim, ...others]: Replicas, load: Load): Promise<void> {
  await victim.killWithCallsInFlight();
  await load.reaches(...others);
}

for (const balancer of balancers) {
  void describe(`three replicas behind ${balancer.name}`, () => {
    void it('restart each in turn: no call fails, with no retry policy', bounded, async (test) => {
      assert.deepEqual(
        await underLoad(test, balancer, { channel: balancer.noRetries, streams: true }, restartEach),
        [],
      );
    });

    void it('kill one before it responds: with a retry policy, no call fails', bounded, async (test) => {
      assert.deepEqual(await underLoad(test, balancer, { channel: { retry } }, killOne), []);
    });

    void it('control: the same kill without retries fails calls', bounded, async (test) => {
      const failures = await underLoad(test, balancer, { channel: balancer.noRetries }, killOne);
      assert.match(failures.join('\n'), /^UNAVAILABLE/);
    });

    void it('kill one midway through responses: with a retrying interceptor, no call fails', bounded, async (test) => {
      const providers = [provide(ClientInterceptor, { useClass: RepeatUnary })];
      assert.deepEqual(await underLoad(test, balancer, { channel: headersFirst, providers }, killOne), []);
    });

    void it('control: the same kill with only a retry policy fails calls', bounded, async (test) => {
      const failures = await underLoad(test, balancer, { channel: headersFirst }, killOne);
      assert.notDeepEqual(failures, []);
    });
  });
}
