import { RpcError, Status } from '@grpc-di/core';

export function badRequest(message: string): RpcError {
  return new RpcError(Status.INVALID_ARGUMENT, message);
}

export const BROKEN_ESCAPE = 'has a broken percent-escape, or bytes that are not UTF-8';

export function tooLarge(bytes: number, maxBytes: number): RpcError {
  const message = `Received message larger than max (${bytes} vs ${maxBytes}); see server.maxReceiveMessageBytes`;
  return new RpcError(Status.RESOURCE_EXHAUSTED, message);
}
