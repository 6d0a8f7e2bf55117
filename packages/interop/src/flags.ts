import { parseArgs } from 'node:util';

/** Ends the process over a mistake on its command line. */
export function refuse(message: string): never {
  console.error(message);
  process.exit(2);
}

/** Reads `--name=value` flags, given their defaults. */
export function readFlags<Name extends string>(defaults: Record<Name, string>): Record<Name, string> {
  const all: Record<string, string> = { ...defaults, use_tls: 'false' };
  const options = Object.fromEntries(Object.keys(all).map((name) => [name, { type: 'string' as const }]));
  try {
    Object.assign(all, parseArgs({ options }).values);
  } catch (error) {
    const known = Object.keys(all).map((name) => `--${name}`);
    refuse(`${(error as Error).message}\nThe flags are: ${known.join(', ')}.`);
  }
  if (booleanFlag('use_tls', all.use_tls)) {
    refuse('--use_tls=true is not supported: the cases read compressed flags off the wire, which needs plaintext.');
  }
  return all;
}

export function portFlag(name: string, value: string): number {
  if (!/^\d+$/.test(value) || Number(value) > 65_535) refuse(`--${name} needs a port number, and got "${value}".`);
  return Number(value);
}

export function booleanFlag(name: string, value: string | undefined): boolean {
  if (value !== 'true' && value !== 'false') refuse(`--${name} needs true or false, and got "${value}".`);
  return value === 'true';
}
