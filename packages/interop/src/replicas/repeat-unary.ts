import { type ClientCall, type ClientInterceptor, type Next, RpcError, Status } from '@grpc-di/core';

type Messages = ReturnType<Next>;

/** A lost server is UNAVAILABLE. A proxy that has passed its headers on can only reset the stream. */
const LOST = [Status.UNAVAILABLE, Status.CANCELLED, Status.INTERNAL];

/** Repeats an idempotent unary call whose server was lost midway through the response, which no retry policy does. */
export class RepeatUnary implements ClientInterceptor {
  async *intercept(requests: Messages, call: ClientCall, next: Next): Messages {
    if (call.method.methodKind !== 'unary') return yield* next(requests);
    yield* await readAll(next(requests)).catch((error: unknown) => {
      if (call.responseHeaders && error instanceof RpcError && LOST.includes(error.code)) return next(requests);
      throw error;
    });
  }
}

async function readAll<T>(stream: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of stream) all.push(item);
  return all;
}
