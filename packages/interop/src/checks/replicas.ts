import assert from 'node:assert/strict';
import { type TestContext, describe, it } from 'node:test';
import type { Target } from '@grpc-di/core';
import { startHaproxy } from '../replicas/haproxy';
import { Load, type LoadOptions } from '../replicas/load';
import { type Replicas, startReplicas } from '../replicas/replica';

interface Balancer {
  readonly name: string;
  /** What it needs to notice NOT_SERVING. A client that balances by itself is told by GOAWAY, and needs none. */
  readonly shutdownDelayMs: number;
  start(test: TestContext, replicas: Replicas): Promise<Target>;
}

const balancers: Balancer[] = [
  { name: 'haproxy', shutdownDelayMs: 2000, start: async (test, all) => (await startHaproxy(test, all)).address },
  { name: 'round-robin', shutdownDelayMs: 0, start: async (_, all) => all.map(({ address }) => address) },
];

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
  test.diagnostic(`${load.succeeded} calls succeeded, ${load.failures.length} failed`);
  return [...new Set(load.failures)];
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
      assert.deepEqual(await underLoad(test, balancer, { streams: true }, restartEach), []);
    });

    void it('kill one: every retried call succeeds', bounded, async (test) => {
      assert.deepEqual(await underLoad(test, balancer, { channel: { retry: { maxAttempts: 10 } } }, killOne), []);
    });

    void it('control: the same kill without retries fails calls', bounded, async (test) => {
      const failures = await underLoad(test, balancer, {}, killOne);
      assert.match(failures.join('\n'), /^UNAVAILABLE/);
    });
  });
}
