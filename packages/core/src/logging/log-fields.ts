import { types } from 'node:util';

const redacted = '[redacted]';
const maxDepth = 10;

// Pino's own redaction takes exact paths, so it would miss `Authorization`, `dbPassword` and anything nested deeper.
const credentialKey =
  /(authorization|cookies?|passw(or)?d|passphrase|secrets?|credentials?|(?<!page[-_]?)token|(api|access|private|secret|signing)[-_]?key)(-bin)?$/i;

export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

export function hideUrlPasswords(text: string): string {
  return text.includes('://') ? text.replace(/(:\/\/[^\s:/@]*:)[^\s/]+@/g, `$1${redacted}@`) : text;
}

/** A copy that is fit for a log: errors spelled out with their causes, and credentials hidden at any depth. */
export function toLogFields(fields: object): Record<string, unknown> {
  const copy = toLogValue(fields, []);
  const isObject = typeof copy === 'object' && copy !== null && !Array.isArray(copy);
  return isObject ? (copy as Record<string, unknown>) : { value: copy };
}

function toLogValue(value: unknown, ancestors: readonly object[]): unknown {
  if (typeof value === 'string') return hideUrlPasswords(value);
  if (typeof value !== 'object' || value === null) return value;
  if (ancestors.includes(value)) return '[circular]';
  if (ancestors.length >= maxDepth) return '[too deep]';
  if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`;
  const inside = [...ancestors, value];
  try {
    if (Array.isArray(value) || types.isSet(value)) return [...value].map((item) => toLogValue(item, inside));
    if (!isError(value) && 'toJSON' in value && typeof value.toJSON === 'function') {
      return toLogValue((value.toJSON as () => unknown)(), inside);
    }
    return Object.fromEntries(
      entriesOf(value).map(([key, item]) => [key, credentialKey.test(key) ? redacted : toLogValue(item, inside)]),
    );
  } catch {
    // A getter threw. The line is often the report of another failure, and must still be written.
    return '[unreadable]';
  }
}

function entriesOf(value: object): [string, unknown][] {
  if (types.isMap(value)) return [...value].map(([key, item]) => [String(key), item]);
  if (!isError(value)) return Object.entries(value);
  const { name, message, stack, cause, errors } = value as AggregateError;
  const type = name === 'Error' ? value.constructor.name : name;
  return Object.entries({ type, message, stack, ...(value as object), cause, errors });
}
