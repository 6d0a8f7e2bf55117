import assert from 'node:assert/strict';
import { EventEmitter, once } from 'node:events';
import { type Case, LARGE_RESPONSE, assertZeros, largeRequest, zeros } from './peer';

const REQUEST_SIZES = [27_182, 8, 1828, 45_904];
const RESPONSE_SIZES = [31_415, 9, 2653, 58_979];

export const messageCases = {
  async empty_unary({ test }) {
    assert.deepEqual(await test.emptyCall({}), { $typeName: 'grpc.testing.Empty' });
  },

  async large_unary({ test }) {
    await assertZeros([await test.unaryCall(largeRequest)], [LARGE_RESPONSE]);
  },

  async client_streaming({ test }) {
    const response = await test.streamingInputCall(REQUEST_SIZES.map((size) => ({ payload: zeros(size) })));
    assert.equal(response.aggregatedPayloadSize, 74_922);
  },

  async server_streaming({ test }) {
    const responseParameters = RESPONSE_SIZES.map((size) => ({ size }));
    await assertZeros(test.streamingOutputCall({ responseParameters }), RESPONSE_SIZES);
  },

  async ping_pong({ test }) {
    const replies = new EventEmitter();
    async function* pings() {
      for (const [turn, size] of REQUEST_SIZES.entries()) {
        const replied = once(replies, 'reply');
        yield { payload: zeros(size), responseParameters: [{ size: RESPONSE_SIZES[turn] }] };
        await replied;
      }
    }
    const responses = [];
    for await (const response of test.fullDuplexCall(pings())) {
      responses.push(response);
      replies.emit('reply');
    }
    await assertZeros(responses, RESPONSE_SIZES);
  },

  async empty_stream({ test }) {
    await assertZeros(test.fullDuplexCall([]), []);
  },
} satisfies Record<string, Case>;
