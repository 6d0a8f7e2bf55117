// What the three ways of writing the app have in common. It needs neither decorators nor metadata.
import type { Message } from '@bufbuild/protobuf';
import { type CallContext, type Next, RpcError, Status, config } from '@grpc-di/core';
import { Authenticator, type Credentials, Principal } from '@grpc-di/server';
import { z } from 'zod';

export class Words extends config('words', z.object({ hello: z.string() })) {}

export class Tokens extends Authenticator {
  authenticate({ bearerToken }: Credentials) {
    return bearerToken ? { id: bearerToken } : undefined;
  }
}

export function onlyAdmin(requests: AsyncIterable<Message>, call: CallContext, next: Next): AsyncIterable<Message> {
  if (call.get(Principal).id !== 'admin') throw new RpcError(Status.PERMISSION_DENIED);
  return next(requests);
}
