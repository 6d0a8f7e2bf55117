import { relative } from 'node:path';
import { UsageError } from '../cli-error';
import type { Command } from '../command';
import { didYouMean } from '../did-you-mean';
import { compiledPath } from './compiled-path';
import { drawHtml } from './draw-html';
import { drawMermaid } from './draw-mermaid';
import { drawText } from './draw-text';
import { frameworkOf } from './framework';
import { loadApp } from './load-app';
import { reportProblems, reserveOutput } from './output';
import { pictureOf } from './picture-of';
import { type Wiring, wiringOf } from './wiring';

const FORMATS = new Map<string, (wiring: Wiring, title: string, caveat?: string) => string>([
  ['text', drawText],
  ['mermaid', drawMermaid],
  ['json', (wiring) => JSON.stringify(wiring, null, 2)],
  ['html', (wiring, title, caveat) => drawHtml(pictureOf(wiring, { title, caveat }))],
]);
const CHECKS = ['all', 'wiring'];

export const graphCommand: Command = {
  name: 'graph',
  operands: ['MODULE'],
  summary: "Check an app's wiring and draw it",
  details: `MODULE exports the app; a .ts file stands for its compiled output.
Builds no provider and opens no port. Reads the config as a start would, and exits with 1 on a problem.`,
  options: {
    export: { value: 'NAME', help: 'Which export is the app. Default: the default export, or the only app' },
    format: { value: [...FORMATS.keys()].join('|'), help: 'Default: text. html is one page to open in a browser' },
    check: { value: CHECKS.join('|'), help: 'wiring leaves out the config, and so needs no secrets. Default: all' },
  },

  async run([module = ''], { export: exportName, format = 'text', check = 'all' }) {
    await assertKnown('format', format, [...FORMATS.keys()]);
    await assertKnown('check', check, CHECKS);
    const file = compiledPath(module);
    const framework = frameworkOf(file);

    const print = reserveOutput();
    const app = await loadApp(file, exportName, framework);
    if (check === 'wiring') app.container.singletons.get(framework.core.ConfigSource).skipValues();
    const wiring = await wiringOf(app, framework);
    const caveat = check === 'wiring' ? 'config not checked' : undefined;
    const picture = FORMATS.get(format)!(wiring, relative('', module), caveat);
    await print(`${picture}\n`);
    return reportProblems(wiring.problems, framework);
  },
};

async function assertKnown(option: string, value: string, known: string[]): Promise<void> {
  if (known.includes(value)) return;
  throw new UsageError(`Unknown ${option} ${value}`, `${await didYouMean(value, known)}Use ${known.join(', ')}.`);
}
