import type Pino from 'pino';
import { currentCall } from '../rpc/current-call';
import { methodName } from '../rpc/method';
import { type Threshold, levels } from './log-config';
import { hideUrlPasswords, isError, toLogFields } from './log-fields';
import type { LogLevel, Logger } from './logger';

type Fields = Record<string, unknown>;

/** Stands in front of pino, so that an app that writes no line never loads it. */
export class DefaultLogger implements Logger {
  constructor(
    private readonly threshold: Threshold,
    private readonly bound: Fields = {},
    private readonly output: { pino?: Pino.Logger } = {},
  ) {}

  trace(first: object | string, message?: string): void {
    this.write('trace', first, message);
  }

  debug(first: object | string, message?: string): void {
    this.write('debug', first, message);
  }

  info(first: object | string, message?: string): void {
    this.write('info', first, message);
  }

  warn(first: object | string, message?: string): void {
    this.write('warn', first, message);
  }

  error(first: object | string, message?: string): void {
    this.write('error', first, message);
  }

  fatal(first: object | string, message?: string): void {
    this.write('fatal', first, message);
  }

  child(fields: Fields): Logger {
    return new DefaultLogger(this.threshold, { ...this.bound, ...toLogFields(fields) }, this.output);
  }

  isLevelEnabled(level: LogLevel): boolean {
    return levels.indexOf(level) >= levels.indexOf(this.threshold);
  }

  private write(level: LogLevel, first: object | string, message: string | undefined): void {
    if (!this.isLevelEnabled(level)) return;
    const hasFields = typeof first === 'object' && first !== null;
    const own = hasFields ? toLogFields(isError(first) ? { err: first } : first) : {};
    const fields = { ...callFields(), ...this.bound, ...own };
    const text = hasFields ? message : String(first);
    (this.output.pino ??= openPino())[level](fields, typeof text === 'string' ? hideUrlPasswords(text) : text);
  }
}

function callFields(): Fields | undefined {
  const call = currentCall();
  return call && { requestId: call.requestId, method: methodName(call.method) };
}

/** Pino's default destination writes synchronously: it needs no thread or handle, and loses nothing at exit. */
function openPino(): Pino.Logger {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- import() would put off the first lines.
  const pino = require('pino') as typeof Pino;
  return pino({ level: 'trace', serializers: { err: (alreadySerialized: unknown) => alreadySerialized } });
}
