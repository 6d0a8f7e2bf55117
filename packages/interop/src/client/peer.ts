import assert from 'node:assert/strict';
import { RpcError, Status, type Stub } from '@grpc-di/core';
import type { Payload } from '../gen/grpc/testing/messages_pb';
import type { TestService, UnimplementedService } from '../gen/grpc/testing/test_pb';

/** The server under test, as a case sees it. */
export interface Peer {
  readonly test: Stub<typeof TestService>;
  readonly unimplemented: Stub<typeof UnimplementedService>;
  /** Whether it can tell a compressed request from another, and so is to be probed for that. */
  readonly probes: boolean;
}

export type Case = (peer: Peer) => Promise<void>;

interface Response {
  readonly payload?: Payload;
}

export const zeros = (size: number): { body: Uint8Array } => ({ body: new Uint8Array(size) });

export const LARGE_RESPONSE = 314_159;
export const largeRequest = { responseSize: LARGE_RESPONSE, payload: zeros(271_828) };

export async function assertZeros(
  responses: Iterable<Response> | AsyncIterable<Response>,
  sizes: readonly number[],
): Promise<void> {
  const bodies: Uint8Array[] = [];
  for await (const { payload } of responses) bodies.push(payload?.body ?? new Uint8Array());
  assert.deepEqual(
    bodies.map((body) => body.length),
    sizes,
  );
  assert.ok(
    bodies.every((body) => body.every((byte) => byte === 0)),
    'A payload is not all zeros',
  );
}

export async function assertStatus(call: Promise<unknown>, code: Status, message?: string): Promise<void> {
  const error = await call.then(
    () => assert.fail(`Expected ${Status[code]}, and the call succeeded`),
    (thrown: unknown) => thrown,
  );
  if (!(error instanceof RpcError)) throw error;
  assert.equal(error.code, code, `Expected ${Status[code]}, and got ${Status[error.code]}: ${error.message}`);
  if (message !== undefined) assert.equal(error.message, message);
}
