import type { Message } from '@bufbuild/protobuf';

/** The rest of a call: messages in, messages out. A unary call has one of each. */
export type Next = (requests: AsyncIterable<Message>) => AsyncIterable<Message>;

/** The one shape of an interceptor, for both sides and all four call kinds. */
interface Interceptor<Call> {
  intercept(requests: AsyncIterable<Message>, call: Call, next: Next): AsyncIterable<Message>;
}

/** Runs a call through interceptors, the first outermost. */
export function runInterceptors<Call>(
  interceptors: readonly Interceptor<Call>[],
  requests: AsyncIterable<Message>,
  call: Call,
  last: Next,
  index = 0,
): AsyncIterable<Message> {
  const interceptor = interceptors[index];
  if (!interceptor) return last(requests);
  const responses = interceptor.intercept(requests, call, (passed) => {
    if (isAsyncIterable(passed)) return runInterceptors(interceptors, passed, call, last, index + 1);
    throw new TypeError(
      `In ${interceptor.constructor.name}.intercept, next() takes the requests, as an async iterable.`,
    );
  });
  if (isAsyncIterable(responses)) return responses;
  // An async method has returned a promise, whose rejection must not go unhandled on top of this error.
  Promise.resolve(responses).catch(() => undefined);
  throw new TypeError(
    `${interceptor.constructor.name}.intercept must return the responses: ` +
      'write `async *intercept(requests, call, next) { yield* next(requests); }`.',
  );
}

export function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof (value as AsyncIterable<unknown> | undefined)?.[Symbol.asyncIterator] === 'function';
}
