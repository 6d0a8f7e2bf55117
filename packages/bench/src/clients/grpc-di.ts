import { createApp, singleton, stub } from '@grpc-di/core';
import { BenchService } from '../gen/bench_pb';
import type { Start } from '../harness/contestant';
import { HOST } from '../work';
import type { Ping } from '../work';
import { TIMEOUT_MS, UNARY_CONCURRENCY, checkGreeting, ping, repeat } from './repeat';

const BATCH = 1000;
const slowPing = { ...ping, count: 50 };

class Bench extends stub(BenchService, 'bench') {}

@singleton()
class Caller {
  constructor(private readonly bench: Bench) {}

  async greet(): Promise<void> {
    checkGreeting(await this.bench.greet(ping));
  }

  async wait(): Promise<void> {
    checkGreeting(await this.bench.wait(slowPing), slowPing);
  }

  async chat(): Promise<void> {
    async function* pings(): AsyncIterable<Ping> {
      for (let sent = 0; sent < BATCH; sent++) yield ping;
    }
    let received = 0;
    for await (const reply of this.bench.chat(pings())) {
      checkGreeting(reply);
      received++;
    }
    if (received !== BATCH) throw new Error(`Expected ${BATCH} replies, got ${received}`);
  }
}

const variants: Record<string, (caller: Caller, count: number) => Promise<number[]>> = {
  unary: (caller, count) => repeat(count, UNARY_CONCURRENCY, () => caller.greet()),
  stream: (caller, count) => repeat(count, 1, () => caller.chat()),
  sequential: (caller, count) => repeat(count, 1, () => repeat(BATCH, 1, () => caller.greet())),
  burst: (caller, count) => repeat(count, 1, () => repeat(BATCH, BATCH, () => caller.wait())),
};

export const start: Start = async ({ port, variant = 'unary', maxConnections }) => {
  const bench = { target: `${HOST}:${port}`, ...(maxConnections && { maxConnections }) };
  const app = createApp({ providers: [Caller], config: { channels: { bench } } });
  await app.start();
  const caller = app.get(Caller);
  if (variant === 'in-call') {
    const inCall = (): Promise<void> => app.runInScope(() => caller.greet(), { timeoutMs: TIMEOUT_MS });
    return { run: (count) => repeat(count, UNARY_CONCURRENCY, inCall) };
  }
  return { run: (count) => variants[variant]!(caller, count) };
};
