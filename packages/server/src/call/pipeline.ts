import { Pending, inOrder, isPromiseLike, runInterceptors } from '@grpc-di/core/internal';
import type { ServerInterceptor } from '../interceptors/server-interceptor';
import { type Stream, asStream, callHandler, endedOnAbort } from './handler';
import { HandlerStream } from './handler-stream';
import { only } from './only';
import type { ServerCall } from './server-call';

/** Takes a call of any kind through its authentication, interceptors and handler, and sends the responses. */
export async function runPipeline(call: ServerCall): Promise<void> {
  const { route, requests } = call;
  // Interceptors may inject the principal, so they are not even built before it is known.
  if (route.authentication) await route.authentication.authenticate(call);
  let sending: Promise<void> | undefined;
  if (route.interceptors.length === 0) {
    const input = route.streamsRequests ? requests.stream : (await requests.stream.next()).value;
    let result = callHandler(call, input);
    if (isPromiseLike(result)) result = await result;
    if (route.streamsResponses) return sendStream(call, asStream(call, result));
    sending = call.sendOnly(result);
  } else {
    const found = inOrder(route.interceptors, (node) => call.resolve(node));
    const interceptors = (Pending.is(found) ? (await found.boxed)[0] : found) as ServerInterceptor[];
    const responses = runInterceptors(interceptors, requests.stream, call, (passed) => new HandlerStream(call, passed));
    if (route.streamsResponses) return sendIntercepted(call, responses);
    sending = call.sendOnly(await only(responses));
  }
  if (sending) await sending;
}

/** After an abort this asks for one more response, so that the reason is thrown up through the interceptors. */
async function sendIntercepted(call: ServerCall, responses: Stream): Promise<void> {
  for await (const response of responses instanceof HandlerStream ? responses : endedOnAbort(call, responses)) {
    if (call.outcome) return;
    const full = call.send(response);
    if (full) await full;
  }
  await call.commit();
}

async function sendStream(call: ServerCall, responses: Stream): Promise<void> {
  for await (const response of endedOnAbort(call, responses)) {
    const full = call.send(response);
    if (full) await full;
    if (call.outcome) return;
  }
  await call.commit();
}
