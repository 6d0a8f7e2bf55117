import { execFile } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { promisify } from 'node:util';
import { HOST } from '../work';

export const CONNECTIONS = 2;

export interface Load {
  readonly port: number;
  readonly method: string;
  readonly metadata?: Readonly<Record<string, string>>;
  /** The file that holds the request's frames. */
  readonly bodyFile: string;
  readonly streamsPerConnection: number;
  /** The size of a reply that was checked message by message. */
  readonly replyBytes: number;
}

/** Makes the calls and gives their latencies in milliseconds. */
export async function h2load(load: Load, calls: number): Promise<number[]> {
  const logFile = `${load.bodyFile}.log`;
  rmSync(logFile, { force: true });
  const args = [
    ...['-n', calls, '-c', CONNECTIONS, '-m', load.streamsPerConnection, '-d', load.bodyFile].map(String),
    ...['-H', 'content-type: application/grpc', '-H', 'te: trailers', `--log-file=${logFile}`],
    ...Object.entries(load.metadata ?? {}).flatMap(([key, value]) => ['-H', `${key}: ${value}`]),
    `http://${HOST}:${load.port}/bench.BenchService/${load.method}`,
  ];
  const { stdout } = await promisify(execFile)('h2load', args, { timeout: 60_000 });

  // h2load does not read gRPC's status, but a failed call lacks some of its reply.
  const succeeded = Number(/(\d+) succeeded/.exec(stdout)?.[1]);
  const received = Number(/\((\d+)\) data/.exec(stdout)?.[1]);
  if (succeeded !== calls || received !== calls * load.replyBytes) {
    throw new Error(`Expected ${calls} replies of ${load.replyBytes} bytes from ${load.method}, but:\n${stdout}`);
  }
  const lines = readFileSync(logFile, 'utf8').trimEnd().split('\n');
  return lines.map((line) => Number(line.split('\t')[2]) / 1000);
}
