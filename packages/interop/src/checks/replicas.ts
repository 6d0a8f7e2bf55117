import assert from 'node:assert/strict';
import { type TestContext, describe, it } from 'node:test';
import type { ChannelSettings, Target } from '@grpc-di/core';
import { startHaproxy } from '../replicas/haproxy';
import { Load, type LoadOptions } from '../replicas/load';
import { startNginx } from '../replicas/nginx';
import { type Replicas, startReplicas } from '../replicas/replica';

interface Balancer {
  readonly name: string;
  /** What it needs to notice NOT_SERVING. A client that balances by itself is told by GOAWAY, and needs none. */
  readonly shutdownDelayMs: number;
  /** For a client that is to repeat no call which a replica has begun. */
  readonly noRetries: ChannelSettings;
  /** The clients that must lose no call in a rolling restart. */
  readonly restarts: readonly LoadOptions[];
  start(test: TestContext, replicas: Replicas): Promise<Target>;
}

const retry = { retry: true };
// haproxy may report a lost call as REFUSED_STREAM, which is repeated even with no retry policy.
const noRepeats = { grpcOptions: { 'grpc.enable_retries': 0 } };

const balancers: Balancer[] = [
  {
    name: 'haproxy',
    shutdownDelayMs: 2000,
    noRetries: noRepeats,
    restarts: [{ channel: noRepeats, streams: true }],
    start: startHaproxy,
  },
  {
    name: 'nginx',
    shutdownDelayMs: 0,
    noRetries: {},
    restarts: [{ channel: retry }],
    start: async (test, all) => (await startNginx(test, all)).address,
  },
  {
    name: 'round-robin',
    shutdownDelayMs: 0,
    noRetries: {},
    restarts: [{ channel: {}, streams: true }, { channel: retry }],
    start: async (_, all) => all.map(({ address }) => address),
  },
];

const bounded = { timeout: 120_000 };

async function underLoad(
  test: TestContext,
  balancer: Balancer,
  options: LoadOptions,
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

const headersFirst = { ...retry, metadata: { 'x-headers-first': 'true' } };

for (const balancer of balancers) {
  void describe(`three replicas behind ${balancer.name}`, () => {
    for (const options of balancer.restarts) {
      const policy = options.channel.retry ? 'retry: true' : 'no retry policy';
      void it(`restart each in turn: with ${policy}, no call fails`, bounded, async (test) => {
        assert.deepEqual(await underLoad(test, balancer, options, restartEach), []);
      });
    }

    void it('kill one before it responds: with retry: true, no call fails', bounded, async (test) => {
      assert.deepEqual(await underLoad(test, balancer, { channel: retry }, killOne), []);
    });

    void it('kill one that has begun 200 KB responses: with retry: true, no call fails', bounded, async (test) => {
      assert.deepEqual(await underLoad(test, balancer, { channel: headersFirst, responseBytes: 200_000 }, killOne), []);
    });

    void it('control: a kill without retries fails calls', bounded, async (test) => {
      const failures = await underLoad(test, balancer, { channel: balancer.noRetries }, killOne);
      assert.match(failures.join('\n'), /^UNAVAILABLE/m);
    });
  });
}
