import { execFile } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { promisify } from 'node:util';
import { HOST } from '../work';

export interface Load {
  readonly port: number;
  readonly path: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly isHttp1: boolean;
  /** The file that holds the request's body. */
  readonly bodyFile: string;
  readonly connections: number;
  readonly streamsPerConnection: number;
  /** The size of a reply that was checked message by message. */
  readonly replyBytes: number;
}

/** Makes the calls and gives their latencies in milliseconds. */
export async function h2load(load: Load, calls: number): Promise<number[]> {
  const logFile = `${load.bodyFile}.log`;
  rmSync(logFile, { force: true });
  const args = [
    ...['-n', calls, '-c', load.connections, '-m', load.streamsPerConnection, '-d', load.bodyFile].map(String),
    `--log-file=${logFile}`,
    ...(load.isHttp1 ? ['--h1'] : []),
    ...Object.entries(load.headers).flatMap(([key, value]) => ['-H', `${key}: ${value}`]),
    `http://${HOST}:${load.port}${load.path}`,
  ];
  const { stdout } = await promisify(execFile)('h2load', args, { timeout: 60_000 });

  // h2load does not read gRPC's status, but a failed call lacks some of its reply.
  const succeeded = Number(/(\d+) succeeded/.exec(stdout)?.[1]);
  const received = Number(/\((\d+)\) data/.exec(stdout)?.[1]);
  if (succeeded !== calls || received !== calls * load.replyBytes) {
    throw new Error(`Expected ${calls} replies of ${load.replyBytes} bytes from ${load.path}, but:\n${stdout}`);
  }
  const lines = readFileSync(logFile, 'utf8').trimEnd().split('\n');
  return lines.map((line) => Number(line.split('\t')[2]) / 1000);
}
