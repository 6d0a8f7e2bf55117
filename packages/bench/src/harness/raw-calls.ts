// Calls on bare node:http2, so that replies are checked by none of the contestants.
import { deepStrictEqual, strictEqual } from 'node:assert';
import { once } from 'node:events';
import { connect } from 'node:http2';
import type { ClientHttp2Session, ClientHttp2Stream } from 'node:http2';
import { fromBinary } from '@bufbuild/protobuf';
import { HOST } from '../work';
import { greeting } from '../workloads';
import type { Workload } from '../workloads';
import { FrameSplitter } from './frames';

const TIMEOUT_MS = 30_000;

export function connectTo(port: number): ClientHttp2Session {
  // A session's error reaches its streams too, which is where it is reported.
  return connect(`http://${HOST}:${port}`).on('error', () => {});
}

function open(session: ClientHttp2Session, method: string, metadata: Workload['metadata']): ClientHttp2Stream {
  const path = `/bench.BenchService/${method}`;
  return session.request({
    ':method': 'POST',
    ':path': path,
    'content-type': 'application/grpc',
    te: 'trailers',
    ...metadata,
  });
}

function checkMessages(reply: Buffer, { schema, replies }: Workload): void {
  const messages = new FrameSplitter().push(reply).map((bytes) => fromBinary(schema, new Uint8Array(bytes)));
  deepStrictEqual(messages, replies, 'The reply is not what was expected');
}

/** Makes one call, checks its status and every message, and gives the size of the reply. */
export async function checkReply(port: number, workload: Workload): Promise<number> {
  const session = connectTo(port);
  try {
    const stream = open(session, workload.method, workload.metadata).end(workload.body);
    const chunks: Buffer[] = [];
    let status: unknown;
    stream.on('data', (chunk: Buffer) => chunks.push(chunk));
    for (const event of ['response', 'trailers']) stream.on(event, (headers) => (status = headers['grpc-status']));
    await once(stream, 'end', { signal: AbortSignal.timeout(TIMEOUT_MS) });
    strictEqual(status, '0', `${workload.method} ended with status ${String(status)}`);
    const reply = Buffer.concat(chunks);
    checkMessages(reply, workload);
    return reply.length;
  } finally {
    session.destroy();
  }
}

/** Sends one message and leaves the stream open. It fails if the server holds the lone answer back. */
export async function openChat(
  session: ClientHttp2Session,
  metadata?: Workload['metadata'],
): Promise<ClientHttp2Stream> {
  const stream = open(session, 'Chat', metadata).on('error', () => {});
  stream.write(greeting.body);
  let reply = Buffer.alloc(0);
  while (new FrameSplitter().push(reply).length === 0) {
    const [chunk] = await once(stream, 'data', { signal: AbortSignal.timeout(TIMEOUT_MS) });
    reply = Buffer.concat([reply, chunk]);
  }
  checkMessages(reply, greeting);
  return stream;
}
