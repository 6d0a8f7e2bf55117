import { Readable, addAbortSignal } from 'node:stream';
import type { Message } from '@bufbuild/protobuf';
import { RpcError, Status } from '@grpc-di/core';
import { Pending, inOrder, isAsyncIterable, keepCompression, runInterceptors } from '@grpc-di/core/internal';
import type { ServerInterceptor } from '../interceptors/server-interceptor';
import type { ServerCall } from './server-call';

type Stream = AsyncIterable<unknown> | Iterable<unknown>;

/** Takes a call of any kind through its interceptors and handler, and sends the responses. */
export async function runPipeline(call: ServerCall): Promise<void> {
  const { route, requests } = call;
  if (route.interceptors.length === 0) {
    const result = await callHandler(call, route.streamsRequests ? requests.stream : await only(requests.stream));
    return route.streamsResponses ? sendStream(call, asStream(call, result)) : call.sendOnly(result);
  }
  const found = inOrder(route.interceptors, (node) => call.resolve(node));
  const interceptors = (Pending.is(found) ? (await found.boxed)[0] : found) as ServerInterceptor[];
  const responses = runInterceptors(interceptors, requests.stream, call, (passed) => handlerAsStream(call, passed));
  return route.streamsResponses ? sendIntercepted(call, responses) : call.sendOnly(await only(responses));
}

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

/** The handler in the shape that interceptors see. They get whole messages, where a handler may give parts. */
async function* handlerAsStream(call: ServerCall, requests: AsyncIterable<Message>): AsyncIterable<Message> {
  const { streamsRequests, streamsResponses, output } = call.route;
  const whole = (response: unknown): Message => keepCompression(output.create(response), response);
  call.requests.countHandlerRun();
  const result = await callHandler(call, streamsRequests ? requests : await only(requests));
  if (streamsResponses) {
    for await (const response of endedOnAbort(call, asStream(call, result))) {
      if (!call.abortReason) yield whole(response);
      if (call.abortReason) break;
    }
  } else if (!call.abortReason) {
    yield whole(result);
  }
  // However quietly the handler ended, an interceptor must not take a call that was cut short for a success.
  if (call.abortReason) throw call.abortReason;
}

/** After an abort this asks for one more response, so that the reason is thrown up through the interceptors. */
async function sendIntercepted(call: ServerCall, responses: Stream): Promise<void> {
  for await (const response of endedOnAbort(call, responses)) {
    if (call.outcome) return;
    const full = call.send(response);
    if (full) await full;
  }
  await call.commit();
}

async function sendStream(call: ServerCall, responses: Stream): Promise<void> {
  for await (const response of endedOnAbort(call, responses)) {
    const full = call.send(response);
    if (full) await full;
    if (call.outcome) return;
  }
  await call.commit();
}

/** A generator ends at its next `yield`. Any other iterator may be waiting for an event, and must be told now. */
function endedOnAbort(call: ServerCall, stream: Stream): Stream {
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

function asStream(call: ServerCall, result: unknown): Stream {
  if (isAsyncIterable(result) || (typeof result === 'object' && result !== null && Symbol.iterator in result)) {
    return result as Stream;
  }
  const { localName } = call.method;
  throw new TypeError(`${call.route.servicer.name}.${localName} must return a stream: write async *${localName}().`);
}

/** Reads to the end, so that what an interceptor does after its `yield` still counts. */
async function only<T>(messages: AsyncIterable<T>): Promise<T> {
  const found: T[] = [];
  for await (const message of messages) if (found.push(message) > 1) break;
  if (found.length === 1) return found[0] as T;
  throw new TypeError(
    `An interceptor passed on ${found.length === 0 ? 'no' : 'more than one'} message where one belongs.`,
  );
}
