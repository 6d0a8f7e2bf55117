import assert from 'node:assert/strict';
import { type CallOptions, Status } from '@grpc-di/core';
import { ECHO_INITIAL, ECHO_TRAILING } from '../echo-keys';
import { type Case, LARGE_RESPONSE, assertStatus, assertZeros, largeRequest } from './peer';

async function assertEchoesMetadata(call: (options: CallOptions) => Promise<void>): Promise<void> {
  const [initial, trailing] = ['test_initial_metadata_value', Buffer.from([0xab, 0xab, 0xab])];
  const echoed: Record<string, unknown> = {};
  await call({
    metadata: { [ECHO_INITIAL]: initial, [ECHO_TRAILING]: trailing },
    onHeaders: (headers) => (echoed.initial = headers.get(ECHO_INITIAL)),
    onTrailers: (trailers) => (echoed.trailing = trailers.get(ECHO_TRAILING)),
  });
  assert.deepEqual(echoed, { initial: [initial], trailing: [trailing] });
}

export const statusCases = {
  async custom_metadata({ test }) {
    const duplex = { payload: largeRequest.payload, responseParameters: [{ size: LARGE_RESPONSE }] };
    await assertEchoesMetadata(async (options) =>
      assertZeros([await test.unaryCall(largeRequest, options)], [LARGE_RESPONSE]),
    );
    await assertEchoesMetadata((options) => assertZeros(test.fullDuplexCall([duplex], options), [LARGE_RESPONSE]));
  },

  async status_code_and_message({ test }) {
    const message = 'test status message';
    const request = { responseStatus: { code: Status.UNKNOWN, message } };
    await assertStatus(test.unaryCall(request), Status.UNKNOWN, message);
    await assertStatus(assertZeros(test.fullDuplexCall([request]), []), Status.UNKNOWN, message);
  },

  async special_status_message({ test }) {
    const message = '\t\ntest with whitespace\r\nand Unicode BMP \u263a and non-BMP \u{1f608}\t\n';
    await assertStatus(test.unaryCall({ responseStatus: { code: Status.UNKNOWN, message } }), Status.UNKNOWN, message);
  },

  async unimplemented_method({ test }) {
    await assertStatus(test.unimplementedCall({}), Status.UNIMPLEMENTED);
  },

  async unimplemented_service({ unimplemented }) {
    await assertStatus(unimplemented.unimplementedCall({}), Status.UNIMPLEMENTED);
  },
} satisfies Record<string, Case>;
