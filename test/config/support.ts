import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Logger, config, createApp, provide } from '@grpc-di/core';
import { afterTest, recordingLogger } from '../support/serve';

export const folder = mkdtempSync(join(tmpdir(), 'grpc-di-config-'));
afterAll(() => rmSync(folder, { recursive: true }));

export function file(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

/** Takes what `createApp` does, and the text of a config file as `yaml` or `json`, and of a .env file as `dotenv`. */
export async function start({ yaml, json, dotenv, providers = [], ...options }) {
  const { logger, lines } = recordingLogger();
  const app = createApp({
    providers: [providers, provide(Logger, { useValue: logger })],
    env: {},
    configFile: yaml !== undefined ? file('app.yaml', yaml) : json !== undefined ? file('app.json', json) : undefined,
    envFile: dotenv !== undefined && file('app.env', dotenv),
    ...options,
  });
  afterTest(() => app.stop());
  await app.start();
  const warnings = lines.filter(({ level }) => level === 'warn').map(({ message }) => short(message));
  return { app, warnings };
}

/** The section `shop`, and the warnings of the start. */
export async function shop(schema, options) {
  class Shop extends config('shop', schema) {}
  const { app, warnings } = await start({ ...options, providers: [Shop, options.providers ?? []] });
  return { value: { ...app.get(Shop) }, warnings };
}

/** The problems of a start that must fail, each as a line. */
export async function problemsOf(starting) {
  const error = await starting.then(
    () => new Error('The app started, and should not have.'),
    (caught) => caught,
  );
  if (error.name !== 'StartError') throw error;
  return error.problems.map(({ message, fix }) => short(`${message}. ${fix}`));
}

const short = (text) => text.replaceAll(join(folder, '/'), '');

export const lines = (...parts) => parts.map((part) => expect.stringContaining(part));
