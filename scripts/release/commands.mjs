import { fileURLToPath } from 'node:url';
import spawn from 'cross-spawn';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** A failure whose message says all that there is to say. */
export class ReleaseError extends Error {}

export function attempt(command, args, options) {
  return spawn.sync(command, args, { cwd: ROOT, encoding: 'utf8', maxBuffer: 2 ** 26, ...options });
}

/** Returns what the command printed. */
export function run(command, args) {
  const { status, stdout, stderr, error } = attempt(command, args);
  if (status === 0) return stdout;
  throw new ReleaseError(`${command} ${args.join(' ')} failed:\n${error?.message ?? stdout + stderr}`);
}
