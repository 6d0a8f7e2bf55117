import type { Problem } from '@grpc-di/core';
import type { Framework } from './framework';

/**
 * Returns the only remaining way to write to standard output. Whatever the app's modules print goes to standard error
 * from now on, so that it does not end up in a result that is piped to a file.
 */
export function reserveOutput(): (text: string) => Promise<unknown> {
  const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
  return (text) => new Promise((resolve) => write(text, resolve));
}

/** Returns the exit code. */
export function reportProblems(problems: readonly Problem[], { core }: Framework): number {
  if (problems.length === 0) return 0;
  const count = problems.length === 1 ? '1 problem' : `${problems.length} problems`;
  console.error(`\nThe app would not start: ${count}\n\n${core.formatProblems(problems)}`);
  return 1;
}
