import assert from 'node:assert/strict';
import { Status, withCompression } from '@grpc-di/core';
import { type Case, LARGE_RESPONSE, assertStatus, assertZeros, largeRequest, zeros } from './peer';

const [yes, no] = [{ value: true }, { value: false }];

async function probe(call: Promise<unknown>): Promise<void> {
  await assertStatus(call, Status.INVALID_ARGUMENT).catch((cause: Error) => {
    const advice = 'If the server cannot see compressed flags, pass --compression_probe=false.';
    throw new Error(`The probe failed. ${cause.message}. ${advice}`);
  });
}

/** The compressed flag of each message is checked around these, on the wire. */
export const compressionCases = {
  async client_compressed_unary({ test, probes }) {
    const expecting = { ...largeRequest, expectCompressed: yes };
    if (probes) await probe(test.unaryCall(expecting));
    await assertZeros([await test.unaryCall(expecting, { compression: 'gzip' })], [LARGE_RESPONSE]);
    await assertZeros([await test.unaryCall({ ...largeRequest, expectCompressed: no })], [LARGE_RESPONSE]);
  },

  async server_compressed_unary({ test }) {
    for (const responseCompressed of [yes, no]) {
      await assertZeros([await test.unaryCall({ ...largeRequest, responseCompressed })], [LARGE_RESPONSE]);
    }
  },

  async client_compressed_streaming({ test, probes }) {
    const expecting = { payload: zeros(27_182), expectCompressed: yes };
    if (probes) await probe(test.streamingInputCall([expecting]));
    const plain = withCompression({ payload: zeros(45_904), expectCompressed: no }, 'none');
    const response = await test.streamingInputCall([expecting, plain], { compression: 'gzip' });
    assert.equal(response.aggregatedPayloadSize, 73_086);
  },

  async server_compressed_streaming({ test }) {
    const responseParameters = [
      { size: 31_415, compressed: yes },
      { size: 92_653, compressed: no },
    ];
    await assertZeros(test.streamingOutputCall({ responseParameters }), [31_415, 92_653]);
  },
} satisfies Record<string, Case>;
