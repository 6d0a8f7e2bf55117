import type { Message } from '@bufbuild/protobuf';
import { RpcError, Status, createApp, provide } from '@grpc-di/core';
import type { CallContext, Next } from '@grpc-di/core';
import { Authenticator, GrpcServer, Principal, ServerInterceptor } from '@grpc-di/server';
import type { Credentials } from '@grpc-di/server';
import { findCaller, mayCall, recordCall } from '../guards';
import type { Caller } from '../guards';
import type { Start } from '../harness/contestant';
import { benchApp } from './grpc-di';

class Tokens extends Authenticator {
  authenticate({ bearerToken }: Credentials): Promise<Caller | undefined> {
    return findCaller(bearerToken);
  }
}

class Timing extends ServerInterceptor {
  async *intercept(requests: AsyncIterable<Message>, _call: CallContext, next: Next): AsyncIterable<Message> {
    const began = performance.now();
    try {
      yield* next(requests);
    } finally {
      recordCall(began);
    }
  }
}

class Roles extends ServerInterceptor {
  async *intercept(requests: AsyncIterable<Message>, call: CallContext, next: Next): AsyncIterable<Message> {
    if (!mayCall(call.get(Principal) as Caller)) throw new RpcError(Status.PERMISSION_DENIED, 'Customers only');
    yield* next(requests);
  }
}

export const start: Start = async () => {
  const guards = [
    provide(Authenticator, { useClass: Tokens }),
    provide(ServerInterceptor, { useClass: Timing }),
    provide(ServerInterceptor, { useClass: Roles }),
  ];
  const app = createApp({ ...benchApp, providers: [benchApp.providers, guards] });
  await app.start();
  return { port: app.get(GrpcServer).port };
};
