import { jsonFormat } from './json-format';
import type { LineSource } from './line-writer';
import { type LogConfig, levels } from './log-config';
import type { Fields } from './log-fields';
import type { LogLevel } from './log-level';
import { prettyFormat } from './pretty-format';
import { writeToStdout } from './stdout';

type Format = (level: LogLevel, fields: Fields, message: string | undefined) => string;

/** What one app's logger and its children share: the level, the format, and the way to standard output. */
export class LogOutput implements LineSource {
  readonly maxBufferedBytes: number;
  private readonly threshold: number;
  private format: Format | undefined;

  constructor(private readonly config: LogConfig) {
    this.maxBufferedBytes = config.maxBufferedBytes;
    this.threshold = levels.indexOf(config.level);
  }

  takes(level: LogLevel): boolean {
    return levels.indexOf(level) >= this.threshold;
  }

  write(level: LogLevel, fields: Fields, message: string | undefined): void {
    writeToStdout(this.line(level, fields, message), this);
  }

  /** It is written at any level, since a gap in the log must show. */
  droppedLine(droppedLines: number): string {
    const message =
      `Dropped ${droppedLines} log ${droppedLines === 1 ? 'line' : 'lines'} here: standard output fell behind by ` +
      `more than log.maxBufferedBytes (${this.maxBufferedBytes})`;
    return this.line('warn', { droppedLines }, message);
  }

  /** The first line chooses the format, so that an app that writes none loads no pino and opens no stream. */
  private line(level: LogLevel, fields: Fields, message: string | undefined): string {
    return (this.format ??= chooseFormat(this.config.format))(level, fields, message);
  }
}

function chooseFormat(format: LogConfig['format']): Format {
  const isPretty = format === 'auto' ? process.stdout.isTTY : format === 'pretty';
  return isPretty ? prettyFormat(wantsColour()) : jsonFormat();
}

function wantsColour(): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR) return FORCE_COLOR !== '0' && FORCE_COLOR !== 'false';
  return process.stdout.isTTY === true && TERM !== 'dumb';
}
