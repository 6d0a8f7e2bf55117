import assert from 'node:assert/strict';
import { PassThrough } from 'node:stream';
import type { Stub } from '@grpc-di/core';
import type { TestService } from '../gen/grpc/testing/test_pb';

/** Opens a stream that stays quiet, and returns a way to ask whether it is still alive. */
export async function openChat(service: Stub<typeof TestService>): Promise<() => Promise<void>> {
  const requests = new PassThrough({ objectMode: true });
  const responses = service.fullDuplexCall(requests)[Symbol.asyncIterator]();
  const exchange = async (): Promise<void> => {
    requests.write({ responseParameters: [{ size: 1 }] });
    assert.equal((await responses.next()).done, false);
  };
  await exchange();
  return exchange;
}
