// What every server does for a call in the overload runs, whatever its framework.
import { setTimeout as sleep } from 'node:timers/promises';

export const WORK_MS = 10;
export const DEADLINE_MS = 500;
export const PROBE_TIMEOUT_MS = 1000;

const POOL_SIZE = 5;
const QUERY_MS = 50;

export interface Scenario {
  readonly title: string;
  /** Calls a second, if nothing but the work took time. */
  readonly capacity: number;
  readonly isAdaptive?: boolean;
  readonly work: () => void | Promise<void>;
}

function burn(): void {
  for (const end = performance.now() + WORK_MS; performance.now() < end;);
}

let idleConnections = POOL_SIZE;
const waiters: (() => void)[] = [];

/** Like the usual pools, it has a queue with no bound and hears of no cancellation. */
async function query(): Promise<void> {
  if (idleConnections > 0) idleConnections--;
  else await new Promise<void>((resolve) => waiters.push(resolve));
  await sleep(QUERY_MS);
  const next = waiters.shift();
  if (next) next();
  else idleConnections++;
}

export const scenarios: Readonly<Record<string, Scenario>> = {
  block: { title: 'Blocks at once', capacity: 1000 / WORK_MS, work: burn },
  await: { title: 'Awaits, then blocks', capacity: 1000 / WORK_MS, work: () => sleep(5).then(burn) },
  pool: { title: 'Pool of five, adaptive', capacity: (POOL_SIZE * 1000) / QUERY_MS, isAdaptive: true, work: query },
  between: {
    title: 'Blocks between two awaits',
    capacity: 1000 / WORK_MS,
    work: () =>
      sleep(5)
        .then(burn)
        .then(() => sleep(5)),
  },
};

/** Gives the answer at once if the work does not await. */
export function afterWork<T>(scenario: string, answer: T): T | Promise<T> {
  return scenarios[scenario]!.work()?.then(() => answer) ?? answer;
}
