import { randomUUID } from 'node:crypto';
import { Metadata, credentials } from '@grpc/grpc-js';
import type { ServiceClientConstructor } from '@grpc/grpc-js';
import type { Start } from '../harness/contestant';
import { loadBenchService } from '../load-proto';
import { HOST } from '../work';
import type { Ping } from '../work';
import { TIMEOUT_MS, UNARY_CONCURRENCY, checkGreeting, ping, repeat } from './repeat';

type Client = InstanceType<ServiceClientConstructor>;

function greet(client: Client): Promise<Ping> {
  return new Promise((resolve, reject) => {
    client.greet!(ping, (error: Error | null, reply: Ping) => (error ? reject(error) : resolve(reply)));
  });
}

/** Passes on by hand what our stub inherits, short of cancellation. */
function greetInCall(client: Client): Promise<Ping> {
  const metadata = new Metadata();
  metadata.set('x-request-id', randomUUID());
  return new Promise((resolve, reject) => {
    client.greet!(ping, metadata, { deadline: Date.now() + TIMEOUT_MS }, (error: Error | null, reply: Ping) =>
      error ? reject(error) : resolve(reply),
    );
  });
}

export const start: Start = async ({ port, variant }) => {
  const BenchClient = loadBenchService();
  const connect = (): Client => new BenchClient(`${HOST}:${port}`, credentials.createInsecure());
  const shared = variant === 'channel-per-call' ? undefined : connect();
  const call = async (): Promise<void> => {
    const client = shared ?? connect();
    checkGreeting(await (variant === 'in-call' ? greetInCall(client) : greet(client)));
    if (!shared) client.close();
  };
  return { run: (count) => repeat(count, UNARY_CONCURRENCY, call) };
};
