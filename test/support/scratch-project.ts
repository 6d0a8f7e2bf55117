import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

const directories: string[] = [];
afterAll(() => directories.forEach((directory) => rmSync(directory, { recursive: true })));

/** A user's project in a temporary directory. It imports the built packages, so `npm run build` comes first. */
export function scratchProject(files: Record<string, string>): string {
  const directory = mkdtempSync(join(tmpdir(), 'grpc-di-'));
  directories.push(directory);
  symlinkSync(join(__dirname, '../../node_modules'), join(directory, 'node_modules'), 'junction');
  for (const [name, text] of Object.entries(files)) writeFileSync(join(directory, name), text);
  return directory;
}

export function runNode(directory: string, ...args: string[]): Promise<{ stdout: string; stderr: string }> {
  return promisify(execFile)(process.execPath, args, { cwd: directory, timeout: 25_000 });
}
