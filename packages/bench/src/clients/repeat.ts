import type { Ping } from '../work';

export const ping: Ping = { text: 'world', count: 41 };

export function checkGreeting(reply: Ping, request: Ping = ping): void {
  if (reply.text !== 'Hello, world' || reply.count !== request.count + 1) throw new Error('The reply is wrong');
}

/** Runs `work` `count` times, so many at once, and gives the latencies in milliseconds. */
export async function repeat(count: number, concurrency: number, work: () => Promise<unknown>): Promise<number[]> {
  const latencies: number[] = [];
  let started = 0;
  const worker = async (): Promise<void> => {
    while (started++ < count) {
      const began = performance.now();
      await work();
      latencies.push(performance.now() - began);
    }
  };
  await Promise.all(Array.from({ length: concurrency }, worker));
  return latencies;
}

export const UNARY_CONCURRENCY = 20;

/** The deadline of a call that has one. It never passes. */
export const TIMEOUT_MS = 30_000;
