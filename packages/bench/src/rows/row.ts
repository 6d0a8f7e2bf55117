import type { ContestantOptions } from '../harness/contestant';
import type { Remote } from '../harness/remote';

export const OURS = 'grpc-di';
/** A second process of ours: its ratio to the first shows what noise alone does. */
export const CONTROL = 'control';

export interface Sample {
  /** In the row's unit. Less is better. */
  readonly cost: number;
  readonly p99Ms?: number;
  readonly rssBytes?: number;
}

/** A module of servers/ or clients/, and its options. */
export type Entry = readonly [module: string, options?: ContestantOptions];

export interface Stage {
  /** Starts a process that the harness will stop. */
  readonly spawn: (...entry: Entry) => Promise<Remote>;
  readonly scratchDir: string;
}

export interface Session {
  /** The process whose cost is measured. */
  readonly process: Remote;
  /** The least work that `measure` takes. */
  readonly minCount: number;
  /** Does the row's work `count` times. */
  readonly measure: (count: number) => Promise<Sample>;
}

/** A bound on the cost of `of` divided by the cost of `to`. With several in `of`, the cheapest counts. */
export interface Target {
  readonly text: string;
  readonly of: readonly string[];
  readonly to: string;
  readonly atLeast?: number;
  readonly atMost?: number;
}

export interface Row {
  readonly id: string;
  readonly title: string;
  readonly unit: string;
  readonly contestants: Readonly<Record<string, Entry>>;
  readonly targets: readonly Target[];
  /** Each sample needs a new process, and so no warm-up. */
  readonly cold?: boolean;
  readonly open: (entry: Entry, stage: Stage) => Promise<Session>;
}
