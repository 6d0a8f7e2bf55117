import { readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { CliError } from '../cli-error';
import type { Command } from '../command';
import { writeNewFiles } from '../project/write-new-files';
import { projectName } from './project-name';
import { starterFiles } from './starter-files';

export const newCommand: Command = {
  name: 'new',
  operands: ['DIR'],
  summary: 'Start a project from the starter',
  details: 'DIR must be empty or not exist yet.',
  options: { name: { value: 'NAME', help: "The name for npm, Docker and Kubernetes. Default: made from DIR's" } },

  async run([dir = ''], options) {
    const folder = resolve(typedIn(), dir);
    const name = projectName(folder, options.name);
    assertEmpty(folder);
    writeNewFiles(folder, starterFiles(name));
    console.log(`Created ${name}. Next:\n\n  cd ${shellWord(folder)}\n  npm install\n  npm test\n  npm run dev`);
    return 0;
  },
};

/** `npm run new` moves to the checkout's root first, and a relative path means where the user stood. */
function typedIn(): string {
  return (process.env.npm_lifecycle_event === 'new' && process.env.INIT_CWD) || process.cwd();
}

function assertEmpty(folder: string): void {
  const fix = 'Name an empty folder, or one that does not exist yet.';
  let entries: string[];
  try {
    entries = readdirSync(folder);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') return;
    throw new CliError(code === 'ENOTDIR' ? `${folder} is not a folder` : `Cannot read ${folder}: ${message}`, fix);
  }
  if (entries.length > 0) throw new CliError(`${folder} is not empty, so nothing was written`, fix);
}

function shellWord(text: string): string {
  if (process.platform === 'win32') return `"${text}"`;
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}
