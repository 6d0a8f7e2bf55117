import type { Message } from '@bufbuild/protobuf';
import { compressionOf } from '../../rpc/compression';
import type { Exchange } from './exchange';
import type { MethodCall } from './method-call';

export type Requests = Iterable<unknown> | AsyncIterable<unknown>;

/** A lone request as a stream, which can be read any number of times. */
export class SingleRequest implements AsyncIterable<Message> {
  constructor(readonly message: unknown) {}

  async *[Symbol.asyncIterator](): AsyncIterator<Message> {
    yield this.message as Message;
  }
}

/** Starts an exchange and feeds it. Never throws: what goes wrong fails the exchange. Returns how to stop early. */
export function sendRequests(call: MethodCall, exchange: Exchange, requests: Requests): (() => void) | undefined {
  try {
    if (requests instanceof SingleRequest) return void sendOne(call, exchange, requests.message);
    const iterator = Symbol.asyncIterator in requests ? requests[Symbol.asyncIterator]() : requests[Symbol.iterator]();
    const source: Source = { iterator, isDone: false };
    pump(call, exchange, source).catch((error) => exchange.fail(error));
    // At once and not after its next message, so that a source which waits for events can let go of them.
    return () => void (source.isDone || (async () => iterator.return?.())().catch(() => undefined));
  } catch (error) {
    return void exchange.fail(error);
  }
}

interface Source {
  readonly iterator: Iterator<unknown> | AsyncIterator<unknown>;
  isDone: boolean;
}

function sendOne(call: MethodCall, exchange: Exchange, request: unknown): void {
  exchange.write(call.encode(request), compressionOf(request));
  exchange.delivery.end();
  exchange.start();
}

async function pump(call: MethodCall, exchange: Exchange, source: Source): Promise<void> {
  // The headers wait for a first request that is at hand, which may be invalid or ask for compression,
  // but no longer, since the server may be the one to speak first.
  const starting = setImmediate(() => exchange.start());
  try {
    for (;;) {
      const step = await source.iterator.next();
      if (step.done) break;
      if (exchange.isEnded) return;
      const hasRoom = exchange.write(call.encode(step.value), compressionOf(step.value));
      const room = hasRoom ? undefined : new Promise<void>((resolve) => exchange.onceRoom(resolve));
      exchange.start();
      if (room) await room;
      if (exchange.isEnded) return;
    }
    source.isDone = true;
    exchange.delivery.end();
    exchange.start();
  } finally {
    clearImmediate(starting);
  }
}
