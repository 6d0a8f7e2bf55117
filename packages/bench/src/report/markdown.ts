import { median } from '../harness/stats';
import { CONTROL, OURS } from '../rows/row';
import type { Sample } from '../rows/row';
import { judge, ratioOf } from './results';
import type { Ratio, Results, RowResult } from './results';

const OUTCOMES = { met: 'met', missed: '**missed**', partial: 'met against the peers that ran' };

export function table(header: string[], lines: string[][]): string {
  const widths = header.map((_, column) => Math.max(3, ...[header, ...lines].map((line) => line[column]!.length)));
  const format = (cells: string[]): string => `| ${cells.map((cell, i) => cell.padEnd(widths[i]!)).join(' | ')} |`;
  return [header, widths.map((width) => '-'.repeat(width)), ...lines].map(format).join('\n');
}

function formatRatio(ratio: Ratio | undefined, unit = '×'): string {
  const digits = unit === '×' ? 2 : 0;
  if (!ratio) return '';
  return `${ratio.median.toFixed(digits)}${unit} (${ratio.low.toFixed(digits)} to ${ratio.high.toFixed(digits)})`;
}

function medianOf(samples: Sample[], key: keyof Sample, divisor = 1): string {
  const values = samples.flatMap((sample) => sample[key] ?? []);
  return values.length > 0 ? String(Number((median(values) / divisor).toPrecision(3))) : '';
}

/** Every target of a run, and whether it was met. */
export function targetsTable({ rows }: Results): string {
  const lines = rows.flatMap((row) =>
    row.targets.map((target) => {
      const verdict = judge(row, target);
      if (!verdict) return [row.title, target.text, '', '', row.error ? '**failed to run**' : 'not measured'];
      const unit = target.to === undefined ? ` ${row.unit}` : undefined;
      const measured = formatRatio(verdict.ratio, unit) + (target.of.length > 1 ? `, ${verdict.against}` : '');
      return [row.title, target.text, measured, formatRatio(ratioOf(row, CONTROL, OURS)), OUTCOMES[verdict.outcome]];
    }),
  );
  return table(['Work', 'Target', 'Measured (quartiles)', 'Control', 'Result'], lines);
}

/** Every contestant of a row. */
export function rowTable(row: RowResult): string {
  const lines = Object.entries(row.samples).map(([name, samples]) => [
    name,
    medianOf(samples, 'cost'),
    name === OURS ? '' : formatRatio(ratioOf(row, name, OURS)),
    medianOf(samples, 'p99Ms'),
    medianOf(samples, 'rssBytes', 2 ** 20),
  ]);
  return table([row.title, row.unit, `Cost over ${OURS}'s`, 'p99 ms', 'MB resident'], lines);
}

export function resultsSection(results: Results): string {
  const libraries = Object.entries(results.libraries).map(([name, version]) => `${name} ${version}`);
  const command = ['npm run bench', ...(results.args.length > 0 ? ['--', ...results.args] : [])].join(' ');
  return [
    `### Node ${results.node}`,
    `\`${command}\` on ${results.hardware}, ${results.date}. With ${libraries.join(', ')}.`,
    targetsTable(results),
    '<details>\n<summary>Every contestant</summary>',
    ...results.rows.filter(({ error }) => !error).map(rowTable),
    '</details>',
  ].join('\n\n');
}
