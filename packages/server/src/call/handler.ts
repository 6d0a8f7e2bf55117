import { Readable, addAbortSignal } from 'node:stream';
import { RpcError, Status } from '@grpc-di/core';
import { Pending, isAsyncIterable } from '@grpc-di/core/internal';
import type { ServerCall } from './server-call';

export type Stream = AsyncIterable<unknown> | Iterable<unknown>;

/** Returns what the handler does: a response or a stream, or a promise of either. */
export function callHandler(call: ServerCall, input: unknown): unknown {
  const servicer = call.resolve(call.route.servicer);
  if (Pending.is(servicer)) return servicer.boxed.then(([ready]) => invoke(ready, call, input));
  return invoke(servicer, call, input);
}

function invoke(servicer: unknown, call: ServerCall, input: unknown): unknown {
  if (call.abortReason) throw call.abortReason;
  const handler = (servicer as Record<string, unknown>)[call.method.localName];
  if (typeof handler !== 'function') throw new RpcError(Status.UNIMPLEMENTED, `${call.method.name} is not implemented`);
  call.hasReachedHandler = true;
  const result: unknown = handler.call(servicer, input, call);
  if (result instanceof Promise) call.onHandlerWaiting();
  return result;
}

/** A generator ends at its next `yield`. Any other iterator may be waiting for an event, and must be told now. */
export function endedOnAbort(call: ServerCall, stream: Stream): Stream {
  if (!isAsyncIterable(stream)) return stream;
  if (stream instanceof Readable) return addAbortSignal(call.signal, stream);
  const iterator = stream[Symbol.asyncIterator]();
  if ((iterator as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] !== 'AsyncGenerator') {
    // The loop over the iterator reports its failures.
    const end = (): void => void (async () => iterator.return?.())().catch(() => undefined);
    if (call.abortReason) end();
    else call.onAbort(end);
  }
  return { [Symbol.asyncIterator]: () => iterator };
}

export function asStream(call: ServerCall, result: unknown): Stream {
  if (isAsyncIterable(result) || (typeof result === 'object' && result !== null && Symbol.iterator in result)) {
    return result as Stream;
  }
  const { localName } = call.method;
  throw new TypeError(`${call.route.servicer.name}.${localName} must return a stream: write async *${localName}().`);
}
