import { UsageError } from '../cli-error';
import type { Command } from '../command';
import { didYouMean } from '../did-you-mean';
import { compiledPath } from './compiled-path';
import { drawMermaid } from './draw-mermaid';
import { drawText } from './draw-text';
import { frameworkOf } from './framework';
import { loadApp } from './load-app';
import { type Wiring, wiringOf } from './wiring';

const FORMATS = new Map<string, (wiring: Wiring) => string>([
  ['text', drawText],
  ['mermaid', drawMermaid],
  ['json', (wiring) => JSON.stringify(wiring, null, 2)],
]);

export const graphCommand: Command = {
  name: 'graph',
  operands: ['MODULE'],
  summary: "Check an app's wiring and draw it",
  details: `MODULE exports the app; a .ts file stands for its compiled output.
Builds no provider and opens no port. Reads the config as a start would, and exits with 1 on a problem.`,
  options: {
    export: { value: 'NAME', help: 'Which export is the app. Default: the default export, or the only app' },
    format: { value: [...FORMATS.keys()].join('|'), help: 'Default: text' },
  },

  async run([module = ''], { export: exportName, format = 'text' }) {
    const draw = FORMATS.get(format);
    if (!draw) {
      const known = [...FORMATS.keys()];
      throw new UsageError(`Unknown format ${format}`, `${await didYouMean(format, known)}Use ${known.join(', ')}.`);
    }
    const file = compiledPath(module);
    const framework = frameworkOf(file);

    // Whatever the app's modules print must not end up in a picture that is piped to a file.
    const print = process.stdout.write.bind(process.stdout);
    process.stdout.write = process.stderr.write.bind(process.stderr);
    const wiring = await wiringOf(await loadApp(file, exportName, framework), framework);
    await new Promise((resolve) => print(`${draw(wiring)}\n`, resolve));

    const { problems } = wiring;
    if (problems.length === 0) return 0;
    const count = problems.length === 1 ? '1 problem' : `${problems.length} problems`;
    console.error(`\nThe app would not start: ${count}\n\n${framework.core.formatProblems(problems)}`);
    return 1;
  },
};
