import { ServerError, Status, createServer } from 'nice-grpc';
import type { CallContext, ServerMiddlewareCall } from 'nice-grpc';
import { BenchServiceDefinition } from '../gen/bench';
import { findCaller, mayCall, recordCall } from '../guards';
import type { Caller } from '../guards';
import type { Start } from '../harness/contestant';
import { HOST } from '../work';
import { handlers } from './async-handlers';

type Passed<Response> = AsyncGenerator<Response, Response | void, undefined>;

async function* authenticate<Request, Response>(
  call: ServerMiddlewareCall<Request, Response, { caller: Caller }>,
  context: CallContext,
): Passed<Response> {
  const header = context.metadata.get('authorization');
  const caller = await findCaller(header?.startsWith('Bearer ') ? header.slice('Bearer '.length) : undefined);
  if (!caller) throw new ServerError(Status.UNAUTHENTICATED, 'Sign in');
  return yield* call.next(call.request, { ...context, caller });
}

async function* time<Request, Response>(
  call: ServerMiddlewareCall<Request, Response>,
  context: CallContext,
): Passed<Response> {
  const began = performance.now();
  try {
    return yield* call.next(call.request, context);
  } finally {
    recordCall(began);
  }
}

async function* checkRole<Request, Response>(
  call: ServerMiddlewareCall<Request, Response>,
  context: CallContext & { caller: Caller },
): Passed<Response> {
  if (!mayCall(context.caller)) throw new ServerError(Status.PERMISSION_DENIED, 'Customers only');
  return yield* call.next(call.request, context);
}

export const start: Start = async () => {
  const { wait: _, ...methods } = BenchServiceDefinition.methods;
  const server = createServer().use(authenticate).use(time).use(checkRole);
  server.add({ ...BenchServiceDefinition, methods }, handlers);
  return { port: await server.listen(`${HOST}:0`) };
};
