import assert from 'node:assert/strict';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Status } from '@grpc-di/core';
import { type Case, assertStatus, assertZeros, zeros } from './peer';

/** Sends these and then stays open. */
async function* openStream<T>(...requests: T[]): AsyncIterable<T> {
  yield* requests;
  await new Promise(() => undefined);
}

/** A cancellation or a timeout would pass with no server. So see that one is there, before and after. */
function withLiveServer(run: Case): Case {
  return async (peer) => {
    await peer.test.emptyCall({});
    await run(peer);
    await peer.test.emptyCall({});
  };
}

export const earlyEndCases = {
  cancel_after_begin: withLiveServer(async ({ test }) => {
    const controller = new AbortController();
    const call = test.streamingInputCall(openStream(), { signal: controller.signal });
    const cancelled = assertStatus(call, Status.CANCELLED);
    // The headers wait one turn for a first request, and leave in the next.
    await nextTurn();
    await nextTurn();
    controller.abort();
    await cancelled;
  }),

  cancel_after_first_response: withLiveServer(async ({ test }) => {
    const controller = new AbortController();
    const requests = openStream({ payload: zeros(27_182), responseParameters: [{ size: 31_415 }] });
    const responses = test.fullDuplexCall(requests, { signal: controller.signal })[Symbol.asyncIterator]();
    const first = await responses.next();
    assert.ok(!first.done, 'The call ended without a response');
    await assertZeros([first.value], [31_415]);
    controller.abort();
    await assertStatus(responses.next(), Status.CANCELLED);
  }),

  timeout_on_sleeping_server: withLiveServer(async ({ test }) => {
    const responses = test.fullDuplexCall(openStream({ payload: zeros(27_182) }), { timeoutMs: 1 });
    await assertStatus(assertZeros(responses, []), Status.DEADLINE_EXCEEDED);
  }),
} satisfies Record<string, Case>;
