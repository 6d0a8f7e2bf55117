import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';

export const ROOT = join(__dirname, '../..');

const folders: string[] = [];

afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));

export function write(folder: string, files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

export function scratch(files: Record<string, string> = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'grpc-di-cli-')));
  folders.push(folder);
  write(folder, files);
  return folder;
}

/** A folder outside the checkout that borrows the checkout's packages. */
export function project(files: Record<string, string>) {
  const folder = scratch({ 'package.json': '{}', ...files });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  return folder;
}

export function run(cwd: string, command: string, args: string[], env = {}) {
  const PATH = [join(ROOT, 'node_modules/.bin'), process.env.PATH].join(delimiter);
  const { status, stdout, stderr } = spawnSync(command, args, {
    cwd,
    encoding: 'utf8',
    env: { ...process.env, PATH, ...env },
    timeout: 120_000,
  });
  return { status, stdout, stderr };
}

/** Runs the built command, as a user's shell would. `npm test` builds it first. */
export function cli(cwd: string, args: string[], env = {}) {
  return run(cwd, process.execPath, [join(ROOT, 'packages/cli/bin/grpc-di.cjs'), ...args], env);
}
