import { join } from 'node:path';
import { CONTROL, OURS } from '../rows/row';
import type { Entry, Row, Sample, Session, Stage } from '../rows/row';
import { Remote } from './remote';
import type { Settings } from './settings';
import { rotate } from './stats';

/** Samples with the same index were taken in the same round. */
export type Samples = Record<string, Sample[]>;

/** A cold sample costs a process, so there are fewer of them than rounds. */
const COLD_SAMPLES_PER_RESTART = 2;

/** How much longer the warm-up may last for a contestant that has not yet done its count. */
const WARM_UP_STRETCH = 6;

export async function measureRow(row: Row, settings: Settings, scratchDir: string): Promise<Samples> {
  const entries = Object.entries({ ...row.contestants, [CONTROL]: row.contestants[OURS]! }).filter(
    ([name]) => settings.peers?.includes(name) ?? true,
  );
  const samples: Samples = Object.fromEntries(entries.map(([name]) => [name, []]));
  const restarts = settings.restarts * (row.cold ? COLD_SAMPLES_PER_RESTART : 1);

  for (let restart = 0; restart < restarts; restart++) {
    const processes: Remote[] = [];
    const spawn: Stage['spawn'] = async (...entry) => {
      processes.push(await Remote.start(settings.node, ...entry));
      return processes.at(-1)!;
    };
    const order = rotate(entries, restart * Math.ceil(entries.length / restarts));
    try {
      await measureOnce(row, order, { spawn, scratchDir }, settings, samples);
    } finally {
      await Promise.all(processes.map((remote) => remote.stop()));
    }
  }
  return samples;
}

/** One life of every contestant's process. */
async function measureOnce(
  row: Row,
  entries: [string, Entry][],
  stage: Stage,
  settings: Settings,
  samples: Samples,
): Promise<void> {
  const blame = (name: string) => (cause: Error) => {
    throw new Error(`${name}: ${cause.message}`, { cause });
  };
  const warm: { name: string; session: Session; count: number }[] = [];
  for (const [name, entry] of entries) {
    const session = await row.open(entry, stage).catch(blame(name));
    if (row.cold) {
      samples[name]!.push(await session.measure(1).catch(blame(name)));
      await session.process.stop();
    } else warm.push({ name, session, count: await warmUp(session, settings).catch(blame(name)) });
  }

  const profiled = warm.find(({ name }) => name === settings.profile)?.session.process;
  await profiled?.ask('startProfile');
  for (let round = 0; round < settings.rounds; round++) {
    for (const { name, session, count } of rotate(warm, round)) {
      samples[name]!.push(await session.measure(count).catch(blame(name)));
    }
  }
  await profiled?.ask('saveProfile', join(settings.resultsDir, `${row.id}-${settings.profile}.cpuprofile`));
}

/** Lets the compiler settle, and finds how much work fills a round. */
async function warmUp(session: Session, { warmUpMs, roundMs }: Settings): Promise<number> {
  const start = performance.now();
  let remaining = session.warmUpCount ?? 0;
  let count = session.minCount;
  do {
    const began = performance.now();
    await session.measure(count);
    remaining -= count;
    const filling = Math.round((count * roundMs) / (performance.now() - began));
    count = Math.max(session.minCount, Math.min(filling, count * 10));
  } while (performance.now() - start < warmUpMs * (remaining > 0 ? WARM_UP_STRETCH : 1));
  return count;
}
