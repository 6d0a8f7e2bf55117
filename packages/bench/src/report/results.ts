import type { Environment } from '../harness/environment';
import type { Samples } from '../harness/measure-row';
import { median, quantile } from '../harness/stats';
import type { Row, Target } from '../rows/row';

export interface RowResult extends Pick<Row, 'id' | 'title' | 'unit' | 'targets'> {
  readonly samples: Samples;
  /** Why the row has no samples. */
  readonly error?: string;
}

/** What a run writes as JSON: every sample, so that each figure can be worked out again. */
export interface Results extends Environment {
  readonly date: string;
  readonly args: readonly string[];
  readonly rows: RowResult[];
}

export interface Ratio {
  readonly median: number;
  /** The quartiles. */
  readonly low: number;
  readonly high: number;
}

export interface Verdict {
  /** The contestant of `target.of` that decided it. */
  readonly against: string;
  readonly ratio: Ratio;
  /** "partial" when it holds against those that ran, but some did not. */
  readonly outcome: 'met' | 'missed' | 'partial';
}

/** The cost of one contestant, over another's if one is named: round by round, so that slow spells cancel out. */
export function ratioOf({ samples }: RowResult, of: string, to: string | undefined): Ratio | undefined {
  const [above, below] = [samples[of], to === undefined ? undefined : samples[to]];
  if (!above || (to !== undefined && !below)) return undefined;
  const ratios = above.map(({ cost }, round) => cost / (below?.[round]!.cost ?? 1));
  return { median: median(ratios), low: quantile(ratios, 0.25), high: quantile(ratios, 0.75) };
}

export function judge(row: RowResult, { of, to, atLeast = 0, atMost = Infinity }: Target): Verdict | undefined {
  const measured = of.flatMap((against) => {
    const ratio = ratioOf(row, against, to);
    return ratio ? [{ against, ratio }] : [];
  });
  const [cheapest] = measured.sort((a, b) => a.ratio.median - b.ratio.median);
  if (!cheapest) return undefined;
  const holds = cheapest.ratio.median >= atLeast && cheapest.ratio.median <= atMost;
  return { ...cheapest, outcome: !holds ? 'missed' : measured.length === of.length ? 'met' : 'partial' };
}
