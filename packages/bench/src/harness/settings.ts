import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { BASELINE, CONTROL } from '../rows/row';
import type { Row } from '../rows/row';
import { rows } from '../rows/rows';

export interface Settings {
  readonly rows: readonly Row[];
  /** Undefined for all. */
  readonly peers?: readonly string[];
  readonly restarts: number;
  readonly rounds: number;
  readonly roundMs: number;
  readonly warmUpMs: number;
  readonly node: string;
  readonly baseline?: string;
  readonly profile?: string;
  readonly resultsDir: string;
  readonly out?: string;
  readonly report?: readonly string[];
  readonly docs: boolean;
  readonly help: boolean;
}

const peerNames = [...new Set([...rows.flatMap((row) => Object.keys(row.contestants)), CONTROL, BASELINE])];

export const usage = `npm run bench -- [options]

  --rows a,b       ${rows.map(({ id }) => id).join(', ')}
  --peers a,b      ${peerNames.join(', ')}
  --restarts N     lives of each process (5)
  --rounds N       rounds in each life (6)
  --round-ms N     length of a round (170)
  --warm-up-ms N   least load before the first round; up to four times that to reach 30,000 small calls (2200)
  --node PATH      the Node binary of the contestants (this one)
  --baseline REF   also run grpc-di as it was at this commit, which is built on first use
  --profile PEER   say where its time goes, and write its CPU profile to packages/bench/results; it slows that one
  --out FILE       where the JSON results go (a new file in packages/bench/results)
  --report a,b     measure nothing, and render these JSON results
  --docs           put the table of targets and the chart into docs/performance.md`;

export function readSettings(args: string[]): Settings {
  const text = { type: 'string' } as const;
  const flag = { type: 'boolean' } as const;
  const { values } = parseArgs({
    args,
    options: {
      ...{ rows: text, peers: text, restarts: text, rounds: text, 'round-ms': text, 'warm-up-ms': text },
      ...{ node: text, baseline: text, profile: text, out: text, report: text, docs: flag, help: flag },
    },
  });
  const count = (name: 'restarts' | 'rounds' | 'round-ms' | 'warm-up-ms', fallback: number): number => {
    const value = Number(values[name] ?? fallback);
    if (!Number.isInteger(value) || value < 1) throw new Error(`--${name} takes a whole number above zero`);
    return value;
  };
  const names = (name: 'rows' | 'peers' | 'profile', known: readonly string[]): string[] | undefined => {
    const chosen = values[name]?.split(',');
    const unknown = chosen?.find((item) => !known.includes(item));
    if (unknown !== undefined) throw new Error(`--${name} has no "${unknown}". Choose from ${known.join(', ')}`);
    return chosen;
  };
  const rowIds = names(
    'rows',
    rows.map(({ id }) => id),
  );
  const peers = names('peers', peerNames);
  return {
    rows: rows.filter(({ id }) => rowIds?.includes(id) ?? true),
    peers,
    restarts: count('restarts', 5),
    rounds: count('rounds', 6),
    roundMs: count('round-ms', 170),
    warmUpMs: count('warm-up-ms', 2200),
    node: values.node ?? process.execPath,
    baseline: values.baseline,
    profile: names('profile', peers ?? peerNames)?.[0],
    resultsDir: join(__dirname, '../../results'),
    out: values.out && resolve(values.out),
    report: values.report?.split(','),
    docs: values.docs ?? false,
    help: values.help ?? false,
  };
}
