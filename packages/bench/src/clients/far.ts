import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { createApp, stub } from '@grpc-di/core';
import { FarService } from '../gen/far_pb';
import type { Start } from '../harness/contestant';
import { HOST } from '../work';
import { repeat } from './repeat';

const RESPONSE_BYTES = 3_000_000;

/** Asks for a response of some size, and gives the size that came. */
type Fetch = (size: number) => Promise<number>;

class Far extends stub(FarService, 'far') {}

async function withStub(target: string): Promise<Fetch> {
  const app = createApp({ providers: [Far], config: { channels: { far: { target } } } });
  await app.start();
  const far = app.get(Far);
  return async (size) => (await far.fetch({ value: size })).value.length;
}

/** The Python process ends with its input, and so with this one. */
async function withGrpcio(target: string): Promise<Fetch> {
  const script = join(__dirname, '../../python/far_client.py');
  const python = spawn(process.env.PYTHON ?? '/usr/bin/python3', [script, target], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  python.on('error', (error) => console.error(error.message));
  const lines = createInterface({ input: python.stdout })[Symbol.asyncIterator]();
  if ((await lines.next()).done)
    throw new Error("Install Debian's python3-grpcio and python3-protobuf, or set PYTHON to an interpreter with both");
  return async (size) => {
    python.stdin.write(`${size}\n`);
    return Number((await lines.next()).value);
  };
}

export const start: Start = async ({ port, variant }) => {
  const fetch = await (variant === 'grpcio' ? withGrpcio : withStub)(`${HOST}:${port}`);
  const call = async (): Promise<void> => {
    if ((await fetch(RESPONSE_BYTES)) !== RESPONSE_BYTES) throw new Error('The reply is wrong');
  };
  return { run: (count) => repeat(count, 1, call) };
};
