import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeShares } from '../report/profile-shares';
import { CONTROL, OURS } from '../rows/row';
import type { Entry, Row, Sample, Session, Stage } from '../rows/row';
import { Remote } from './remote';
import type { Settings } from './settings';
import { rotate } from './stats';

/** Samples with the same index were taken in the same round. */
export type Samples = Record<string, Sample[]>;

/** A cold sample costs a process, so there are fewer of them than rounds. */
const COLD_SAMPLES_PER_RESTART = 2;

/** How much longer a turn of the warm-up may last for a contestant that is too slow to do its count. */
const WARM_UP_STRETCH = 4;

interface Runner {
  readonly name: string;
  readonly session: Session;
  /** How much work fills a round. */
  count: number;
}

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
  const warm: Runner[] = [];
  for (const [name, entry] of entries) {
    const session = await row.open(entry, stage).catch(blame(name));
    if (row.cold) {
      samples[name]!.push(await session.measure(1).catch(blame(name)));
      await session.process.stop();
    } else warm.push({ name, session, count: session.minCount });
  }
  await warmUp(warm, settings);

  const profiled = warm.find(({ name }) => name === settings.profile)?.session.process;
  await profiled?.ask('startProfile');
  for (let round = 0; round < settings.rounds; round++) {
    for (const { name, session, count } of rotate(warm, round)) {
      samples[name]!.push(await session.measure(count).catch(blame(name)));
    }
  }
  if (!profiled) return;
  const path = join(settings.resultsDir, `${row.id}-${settings.profile}.cpuprofile`);
  await profiled.ask('saveProfile', path);
  console.log(`${row.title}, ${settings.profile}: ${describeShares(JSON.parse(readFileSync(path, 'utf8')))}`);
}

/**
 * Lets the compiler settle, and finds how much work fills a round. The contestants take turns here too, since V8 shrinks
 * the heap of a process that waits for some seconds, and drops compiled code with it.
 */
async function warmUp(runners: readonly Runner[], { warmUpMs, roundMs }: Settings): Promise<void> {
  const turns = Math.ceil(warmUpMs / roundMs);
  const remaining = new Map(runners.map((runner) => [runner, runner.session.warmUpCount ?? 0]));
  for (let turnsLeft = turns; turnsLeft > 0; turnsLeft--) {
    for (const [runner, left] of remaining) {
      const { name, session, count: filling } = runner;
      const count = Math.max(filling, Math.min(Math.ceil(left / turnsLeft), filling * WARM_UP_STRETCH));
      const began = performance.now();
      await session.measure(count).catch(blame(name));
      const found = Math.round((count * roundMs) / (performance.now() - began));
      runner.count = Math.max(session.minCount, Math.min(found, count * 10));
      remaining.set(runner, left - count);
    }
  }
}

function blame(name: string): (cause: Error) => never {
  return (cause) => {
    throw new Error(`${name}: ${cause.message}`, { cause });
  };
}
