import { type ChildProcess, spawn } from 'node:child_process';
import { join } from 'node:path';

export type Command = readonly [program: string, ...args: string[]];

/** No check takes nearly this long, so a child that is still there has been left behind. */
const MAX_LIFE_MS = 300_000;

const alive = new Set<ChildProcess>();
process.on('exit', () => alive.forEach((child) => child.kill('SIGKILL')));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export const nodeScript = (path: string): Command => [process.execPath, join(__dirname, '..', path)];

/** Debian's own Python, since another one on the PATH would not see Debian's grpcio. */
export const pythonScript = (name: string): Command => [
  process.env.PYTHON ?? '/usr/bin/python3',
  '-B',
  join(__dirname, '../../python', name),
];

/** A process of the harness, which never outlives it. */
export class Child {
  /** Standard output and standard error, as they came. */
  output = '';
  /** The exit code, or the name of the signal. */
  readonly ended: Promise<number | string>;
  private readonly process: ChildProcess;
  private onOutput: (() => void) | undefined;

  constructor(
    private readonly command: Command,
    env: NodeJS.ProcessEnv = {},
  ) {
    const [program, ...args] = command;
    // Debian puts the proxies where only root's PATH looks.
    const PATH = `${process.env.PATH}:/usr/sbin`;
    const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], env: { ...process.env, PATH, ...env } });
    const limit = setTimeout(() => child.kill('SIGKILL'), MAX_LIFE_MS).unref();
    const record = (text: string): void => {
      this.output += text;
      this.onOutput?.();
    };
    child.stdout.setEncoding('utf8').on('data', record);
    child.stderr.setEncoding('utf8').on('data', record);
    child.on('error', (error) => record(`${error.message}. See packages/interop/README.md for what to install.`));
    alive.add((this.process = child));
    this.ended = new Promise((resolve) =>
      child.on('close', (code, signal) => {
        clearTimeout(limit);
        alive.delete(child);
        resolve(code ?? String(signal));
      }),
    );
  }

  get pid(): string {
    return String(this.process.pid);
  }

  /** Waits until the output matches. Rejects if the process ends first. */
  prints(pattern: RegExp): Promise<RegExpExecArray> {
    return new Promise((resolve, reject) => {
      this.onOutput = () => {
        const match = pattern.exec(this.output);
        if (match) resolve(match);
      };
      this.onOutput();
      void this.ended.then((end) => reject(this.failure(end)));
    });
  }

  /** Waits for a server to say which port it has. */
  async port(): Promise<number> {
    return Number((await this.prints(/Listening on port (\d+)\n/))[1]);
  }

  async succeeds(): Promise<void> {
    const end = await this.ended;
    if (end !== 0) throw this.failure(end);
  }

  signal(signal: NodeJS.Signals): this {
    this.process.kill(signal);
    return this;
  }

  async kill(): Promise<void> {
    await this.signal('SIGKILL').ended;
  }

  private failure(end: number | string): Error {
    return new Error(`${this.command.join(' ')} ended with ${end}:\n${this.output}`);
  }
}
