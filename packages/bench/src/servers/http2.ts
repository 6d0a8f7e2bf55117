// What Node itself costs: no gRPC library, no deadlines, metadata, errors or backpressure, and protobufjs's generated codec.
import { AsyncLocalStorage } from 'node:async_hooks';
import { createServer } from 'node:http2';
import type { ServerHttp2Stream } from 'node:http2';
import { loadSync } from 'protobufjs';
import type { Type } from 'protobufjs';
import type { Start } from '../harness/contestant';
import { FrameSplitter, toFrames } from '../harness/frames';
import { listen } from '../listen';
import { Greeter, PROTO_PATH, Pricing, Visit } from '../work';
import type { Ping, Priced } from '../work';
import { handlers } from './async-handlers';

const root = loadSync(PROTO_PATH);
const [ping, order, blob] = ['Ping', 'Order', 'Blob'].map((name) => root.lookupType(name)) as [Type, Type, Type];
const greeter = new Greeter();
const pricing = new Pricing();
const context = new AsyncLocalStorage<Visit>();

type Download = (request: Ping) => AsyncIterable<Ping>;

async function* passOn(replies: AsyncIterable<Ping>): AsyncIterable<Ping> {
  yield* replies;
}

/** Variants that pay what Node charges for a servicer's async generator, alone or behind two that stand for interceptors. */
const GENERATORS: Record<string, Download> = {
  generator: handlers.download,
  generators: (request) => passOn(passOn(handlers.download(request))),
};

async function encodeEach(replies: AsyncIterable<Ping>): Promise<Buffer> {
  const encoded: Uint8Array[] = [];
  for await (const reply of replies) encoded.push(ping.encode(reply).finish());
  return toFrames(encoded);
}

function serve(stream: ServerHttp2Stream, method: string, download: Download | undefined): void {
  const type = method === 'Price' ? order : method === 'Mirror' ? blob : ping;
  const splitter = new FrameSplitter();
  const visit = new Visit();
  const frames = (replies: object[]): Buffer => toFrames(replies.map((reply) => type.encode(reply).finish()));
  let last: Ping & Priced;
  let sum = 0;

  stream.on('error', () => {});
  stream.respond({ ':status': 200, 'content-type': 'application/grpc' }, { waitForTrailers: true });
  stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': '0' }));
  stream.on('data', (chunk: Buffer) => {
    const replies: Ping[] = [];
    for (const bytes of splitter.push(chunk)) {
      last = visit.note(type.decode(bytes) as unknown as typeof last);
      if (method === 'Upload') sum += last.count;
      if (method === 'Chat') replies.push(greeter.greet(last));
    }
    if (replies.length > 0) stream.write(frames(replies));
  });
  stream.on('end', () => {
    if (stream.destroyed) return;
    if (method === 'Greet') stream.end(frames([greeter.greet(last)]));
    else if (method === 'Price') stream.end(frames([pricing.price(last)]));
    else if (method === 'Mirror') stream.end(frames([last]));
    else if (method === 'Upload') stream.end(frames([{ count: sum }]));
    else if (method === 'Wait') setTimeout(() => stream.end(frames([greeter.greet(last)])), last.count);
    else if (method === 'Download' && download) {
      void context.run(visit, encodeEach, download(last)).then((reply) => stream.end(reply));
    } else if (method === 'Download') {
      stream.end(
        frames(Array.from({ length: last.count }, (_, i) => greeter.greet({ text: last.text, count: i + 1 }))),
      );
    } else stream.end();
  });
}

export const start: Start = async ({ streamLimit, variant = '' }) => {
  const server = createServer({
    maxSessionMemory: 1000,
    settings: streamLimit === undefined ? {} : { maxConcurrentStreams: streamLimit },
  });
  server.on('stream', (stream, headers) =>
    serve(stream, headers[':path']!.slice('/bench.BenchService/'.length), GENERATORS[variant]),
  );
  return { port: await listen(server) };
};
