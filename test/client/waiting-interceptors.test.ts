import { getEventListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { ClientInterceptor, Status, provide } from '@grpc-di/core';
import { plainServer } from '../support/plain-server';
import { callKinds, client, deferred, failure } from './support';

const forever = new Promise(() => undefined);

async function through(intercept, handlers = {}) {
  const server = await plainServer(handlers);
  const providers = [provide(ClientInterceptor, { useValue: { intercept } })];
  return { server, ...(await client({ target: server.target }, providers)) };
}

describe.each(['before', 'after'])('an interceptor that waits %s its attempt', (when) => {
  test.each(callKinds)('does not hold a %s call past its deadline or cancellation', async (_, call) => {
    let onWait = () => undefined;
    const { app, echo } = await through(async function* (requests, _, next) {
      if (when === 'after') yield* next(requests);
      onWait();
      await forever;
    });
    expect((await failure(call(echo, { timeoutMs: 50 }))).code).toBe(Status.DEADLINE_EXCEEDED);
    const inherited = app.runInScope(() => call(echo), { timeoutMs: 50 });
    expect((await failure(inherited)).code).toBe(Status.DEADLINE_EXCEEDED);
    expect((await failure(call(echo, { signal: AbortSignal.abort() }))).code).toBe(Status.CANCELLED);
    for (const run of [(signal) => call(echo, { signal }), (signal) => app.runInScope(() => call(echo), { signal })]) {
      const controller = new AbortController();
      onWait = () => controller.abort();
      expect((await failure(run(controller.signal))).code).toBe(Status.CANCELLED);
    }
  });
});

test('one that wakes too late makes no call, and unwinds', async () => {
  const [wake, unwound] = [deferred(), deferred()];
  const { server, echo } = await through(async function* (requests, _, next) {
    await wake.promise;
    try {
      yield* next(requests);
    } catch (error) {
      unwound.resolve(error);
      throw error;
    }
  });
  const error = await failure(echo.unary({}, { timeoutMs: 10 }));
  expect(error.message).toMatch('interceptor');
  wake.resolve();
  expect(await unwound.promise).toBe(error);
  expect(server.connections).toBe(0);
});

test('it may still answer for an attempt that ran out of time', async () => {
  const { echo } = await through(
    async function* (requests, _, next) {
      try {
        yield* next(requests);
      } catch ({ code }) {
        yield { text: Status[code] };
      }
    },
    { unary: () => undefined },
  );
  expect((await echo.unary({}, { timeoutMs: 50 })).text).toBe('DEADLINE_EXCEEDED');
});

test.each([
  ['shortens it for one attempt', 60_000, 0],
  ['extends it', 10, 60_000],
])('it keeps its time if it %s', async (_, timeoutMs, changedMs) => {
  const { echo } = await through(async function* (requests, call, next) {
    call.deadline = new Date(Date.now() + changedMs);
    await sleep(100);
    call.deadline = undefined;
    yield* next(requests);
  });
  expect((await echo.unary({ text: 'a' }, { timeoutMs })).text).toBe('a');
});

test('leaving the loop of a cancelled call does not wait for its finally block', async () => {
  const controller = new AbortController();
  const { echo } = await through(async function* (requests, _, next) {
    try {
      yield* next(requests);
    } finally {
      controller.abort();
      await forever;
    }
  });
  const seen = [];
  for await (const note of echo.serverStream({ count: 2 }, { signal: controller.signal })) if (seen.push(note)) break;
  expect(seen).toHaveLength(1);
});

test.each(callKinds)('a %s call leaves no listener on its signal', async (_, call) => {
  const { signal } = new AbortController();
  const { echo } = await through((requests, _, next) => next(requests));
  await call(echo, { signal, timeoutMs: 60_000 });
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});
