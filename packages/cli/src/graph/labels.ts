import type { WiredProvider } from './wiring';

/** The scope, and what else tells this provider from a plain class. */
export function describe({ scope, kind, token, name, section, service, serves = [] }: WiredProvider): string[] {
  const notes: string[] = [scope];
  if (kind === 'config') notes.push(`config ${section}`);
  else if (kind === 'stub') notes.push(`stub of ${service}`);
  else if (kind === 'factory' || kind === 'value' || kind === 'alias') notes.push(kind);
  if (token !== name) notes.push(`as ${token}`);
  return [...notes, ...serves.map((served) => `serves ${served}`)];
}

/** A name may be any string, and must neither break a line nor steer a terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}
