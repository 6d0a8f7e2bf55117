import type Pino from 'pino';
import type { Fields } from './log-fields';
import type { LogLevel } from './log-level';

/** Pino makes the line but does not write it: its destinations either lose lines at a kill, or block for good. */
export function jsonFormat(): (level: LogLevel, fields: Fields, message: string | undefined) => string {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- import() would put off the first lines.
  const pino = require('pino') as typeof Pino;
  let made = '';
  const logger = pino(
    { level: 'trace', serializers: { err: (alreadySerialized: unknown) => alreadySerialized } },
    { write: (line) => (made = line) },
  );
  return (level, fields, message) => {
    logger[level](fields, message);
    return made;
  };
}
