import { relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { AppDefinition } from '@grpc-di/core';
import type { AppRuntime } from '@grpc-di/core/internal';
import { CliError } from '../cli-error';
import { didYouMean } from '../did-you-mean';
import type { Framework } from './framework';

type Exports = Readonly<Record<string, unknown>>;

/** The app that a module exports, or else the one that it tries to start. It is never started. */
export async function loadApp(file: string, exportName: string | undefined, { core }: Framework): Promise<AppRuntime> {
  const started = interceptStart(core.AppRuntime);
  // A module that awaits `run()` at its top level never finishes loading.
  const exported = await Promise.race([importModule(file), started.then(nextTurn).then((): Exports => ({}))]);

  const isApp = (value: unknown): boolean =>
    value instanceof core.AppRuntime || Array.isArray((value as AppDefinition | null | undefined)?.providers);
  const apps = Object.keys(exported).filter((name) => isApp(exported[name]));
  const toApp = (value: unknown): AppRuntime =>
    value instanceof core.AppRuntime ? value : new core.AppRuntime(value as AppDefinition);
  const module = relative('', file);

  if (exportName !== undefined) {
    if (apps.includes(exportName)) return toApp(exported[exportName]);
    const fix = apps.length > 0 ? `${await didYouMean(exportName, apps)}Its apps are: ${apps.join(', ')}.` : EXPORT_ONE;
    throw new CliError(`${module} exports no app called ${exportName}`, fix);
  }
  const distinct = new Set(apps.map((name) => exported[name]));
  if (apps.includes('default')) return toApp(exported.default);
  if (distinct.size === 1) return toApp([...distinct][0]);
  const running = await Promise.race([started, nextTurn()]);
  if (running) return running;
  if (apps.length === 0) throw new CliError(`${module} exports no app`, EXPORT_ONE);
  throw new CliError(`${module} exports several apps: ${apps.join(', ')}`, 'Choose one with --export.');
}

const EXPORT_ONE = 'Export the object that createApp() is given: export const app = { providers: [...] }.';

/** Passing main.js is an easy mistake, and must not open the app's ports and databases. */
function interceptStart(Runtime: typeof AppRuntime): Promise<AppRuntime> {
  return new Promise((resolve) => {
    Runtime.prototype.start = Runtime.prototype.run = function (this: AppRuntime): Promise<void> {
      resolve(this);
      return new Promise(() => undefined);
    };
  });
}

async function importModule(file: string): Promise<Exports> {
  let namespace: Exports;
  try {
    namespace = (await import(pathToFileURL(file).href)) as Exports;
  } catch (error) {
    const reason = error instanceof Error ? error.stack : String(error);
    throw new CliError(`Cannot load ${relative('', file)}\n\n${reason}\n`, 'It must load under plain node.');
  }
  // Node guesses at a CommonJS module's names, and gives the real ones as the default export.
  const commonJs = require.cache[require.resolve(file)]?.exports as Exports | null | undefined;
  if (!commonJs || commonJs !== namespace.default) return namespace;
  return commonJs.__esModule ? commonJs : { ...commonJs, default: commonJs };
}

function nextTurn(): Promise<undefined> {
  return new Promise((resolve) => setImmediate(resolve, undefined));
}
