import { inspect } from 'node:util';
import type { ConfigEntry, Shown } from '@grpc-di/core/internal';
import { UsageError } from '../cli-error';
import type { Command } from '../command';
import { didYouMean } from '../did-you-mean';
import { compiledPath } from '../graph/compiled-path';
import { frameworkOf } from '../graph/framework';
import { printable } from '../graph/labels';
import { loadApp } from '../graph/load-app';
import { reportProblems, reserveOutput } from '../graph/output';

const SHOWN: readonly Shown[] = ['framework', 'own', 'all'];

// One long value must not push every source off the screen.
const MAX_COLUMN = 40;

export const configCommand: Command = {
  name: 'config',
  operands: ['MODULE'],
  summary: 'Print each config key in effect, with its source',
  details: `MODULE exports the app; a .ts file stands for its compiled output.
Builds no provider and opens no port. Reads the config as a start would, and exits with 1 on a problem.`,
  options: {
    export: { value: 'NAME', help: 'Which export is the app. Default: the default export, or the only app' },
    show: {
      value: SHOWN.join('|'),
      help: "Whose values to print: own adds the app's sections, and all adds secrets. Default: framework",
    },
  },

  async run([module = ''], { export: exportName, show = 'framework' }) {
    const shown = SHOWN.find((each) => each === show);
    if (!shown) {
      throw new UsageError(`Cannot show ${show}`, `${await didYouMean(show, SHOWN)}Use ${SHOWN.join(', ')}.`);
    }
    const file = compiledPath(module);
    const framework = frameworkOf(file);

    const print = reserveOutput();
    const app = await loadApp(file, exportName, framework);
    const problems = await app.check();
    const source = app.container.singletons.get(framework.core.ConfigSource);
    await print(table(source.entries(shown)));

    source.reportWarnings((line) => console.error(`\nWarning: ${printable(line)}`));
    return reportProblems(problems, framework);
  },
};

function table(entries: readonly ConfigEntry[]): string {
  const rows = entries.map(({ key, value, origins }) =>
    [key, valueText(value), origins.join('; ') || 'default'].map(printable),
  );
  const widthOf = (column: number): number =>
    rows.reduce((width, row) => Math.max(width, Math.min(row[column]!.length, MAX_COLUMN * (2 - column))), 0);
  const [keyWidth, valueWidth] = [widthOf(0), widthOf(1)];
  return rows
    .map(([key, value, source]) => `${key!.padEnd(keyWidth)}  ${value!.padEnd(valueWidth)}  ${source}\n`)
    .join('');
}

function valueText(value: unknown): string {
  if (value === undefined) return '[hidden]';
  return inspect(value, {
    breakLength: Infinity,
    compact: true,
    depth: null,
    maxArrayLength: null,
    maxStringLength: null,
  });
}
