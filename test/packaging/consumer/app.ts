// A user's app, in every setting that we support. Under tsx, the comments that hold an @inject become code.
import { CallContext, RpcError, Status, callScoped, config, stub /* , inject */ } from '@grpc-di/core';
import { BadRequestSchema } from '@grpc-di/core/error-details';
import { GrpcServer, servicer } from '@grpc-di/server';
import { z } from 'zod';
import { type GreetRequest, GreeterService } from './gen/greeter/v1/greeter_pb.js';

export class Words extends config('words', z.object({ hello: z.string().default('Hello') })) {}
export class Remote extends stub(GreeterService, 'remote') {}

@callScoped()
export class Visit {
  constructor(/* @inject(CallContext) */ readonly call: CallContext) {}
}

@servicer(GreeterService, { scope: 'call' })
export class Greeter {
  constructor(
    /* @inject(Words) */ private readonly words: Words,
    /* @inject(Visit) */ private readonly visit: Visit,
  ) {}

  greet({ name }: GreetRequest) {
    if (name !== '') return { greeting: `${this.words.hello}, ${name}, from ${this.visit.call.method.name}` };
    const details = [{ schema: BadRequestSchema, value: { fieldViolations: [{ field: 'name' }] } }];
    throw new RpcError(Status.INVALID_ARGUMENT, 'no name', { details });
  }
}

export const definition = { providers: [GrpcServer, Greeter], config: { server: { listen: '127.0.0.1:0' } } };

/** Never called. If the published types decayed to `any`, these would compile, and that fails the build. */
export function mistakes(remote: Remote) {
  // @ts-expect-error The request has no such field.
  void remote.greet({ nome: 'Ada' });
  // @ts-expect-error The response has no such field.
  void remote.greet({}).then((response) => response.greting);
  // @ts-expect-error The class lacks the service's method.
  servicer(GreeterService)(Visit);
}
