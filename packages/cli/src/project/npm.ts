import { sync as spawnSync } from 'cross-spawn';
import { CliError } from '../cli-error';

/** Runs npm, with no shell to read the arguments, and returns what it printed. */
export function npm(args: readonly string[], cwd: string): string {
  const { error, status, stdout, stderr } = spawnSync('npm', [...args], { cwd, encoding: 'utf8', maxBuffer: 2 ** 26 });
  if (error) throw new CliError(`Cannot run npm: ${error.message}`, 'Put npm on the PATH.');
  if (status === 0) return stdout;
  const command = args.filter((arg) => /^[a-z]+$/.test(arg)).join(' ');
  throw new CliError(`npm ${command} failed:\n\n${`${stdout}${stderr}`.trim()}\n`, 'Mend that and try again.');
}
