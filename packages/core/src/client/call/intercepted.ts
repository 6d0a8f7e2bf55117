import type { Message } from '@bufbuild/protobuf';
import type { Node } from '../../container/node';
import { Pending, inOrder } from '../../container/pending';
import { keepCompression } from '../../rpc/compression';
import { runInCall } from '../../rpc/current-call';
import { runInterceptors } from '../../rpc/interceptor';
import { Status } from '../../rpc/status';
import type { ClientInterceptor } from '../client-interceptor';
import { abandon, attemptForMany } from './attempts';
import type { Exchange } from './exchange';
import type { MethodCall } from './method-call';
import { type Requests, SingleRequest } from './send-requests';
import { Watchdog } from './watchdog';

const DONE: IteratorReturnResult<undefined> = Object.freeze({ done: true, value: undefined });

/** A call's responses, through its interceptors. However it ends, no attempt is left running. */
export function intercepted(
  call: MethodCall,
  requests: Requests,
  nodes: readonly Node[],
): AsyncIterableIterator<Message> {
  const running = new Set<Exchange>();
  let isOver = false;
  const inContext = <T>(work: () => T): T => runInCall(call.context, work);
  const end = (): void => {
    isOver = true;
    running.forEach(abandon);
  };
  const attempt = (passed: AsyncIterable<Message>): AsyncIterable<Message> => {
    if (isOver) throw watchdog?.reason ?? call.error(Status.CANCELLED, 'its responses are no longer read');
    return attemptForMany(call, passed, inContext, running);
  };
  async function* run(): AsyncGenerator<Message> {
    try {
      watchdog?.start();
      const found = inOrder(nodes, (node) => call.via.profile.resolve(node, call.context));
      const chain = (Pending.is(found) ? (await found.boxed)[0] : found) as ClientInterceptor[];
      yield* runInterceptors(chain, fullMessages(call, requests), call, attempt);
    } catch (error) {
      // The cancellation of a caller who has left is no failure to that caller.
      if (!isOver) throw error;
    } finally {
      watchdog?.stop();
      end();
    }
  }
  const responses = run();
  // A generator would put the end off until the response that it is waiting for has come.
  const leave = (): Promise<IteratorResult<Message>> => inContext(() => (end(), responses.return(undefined)));
  const watchdog = Watchdog.isNeeded(call) ? new Watchdog(call, () => void leave()) : undefined;
  return {
    next() {
      if (watchdog?.reason) return Promise.reject(watchdog.reason);
      const step = inContext(() => responses.next());
      return watchdog && !isOver ? watchdog.limit(step) : step;
    },
    return() {
      if (watchdog?.reason) return Promise.resolve(DONE);
      return watchdog && !isOver ? watchdog.limit(leave()).catch(() => DONE) : leave();
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

function fullMessages(call: MethodCall, requests: Requests): AsyncIterable<Message> {
  const complete = (request: unknown): Message => keepCompression(call.complete(request), request);
  if (requests instanceof SingleRequest) return new SingleRequest(complete(requests.message));
  let wasRead = false;
  return {
    [Symbol.asyncIterator](): AsyncIterator<Message> {
      // Read again, a generator gives only what is left, and the server would take that for the whole.
      if (wasRead && !Array.isArray(requests)) {
        throw call.error(
          Status.INTERNAL,
          'an interceptor read the requests twice. To retry a stream, keep its messages',
        );
      }
      wasRead = true;
      const source = Symbol.asyncIterator in requests ? requests[Symbol.asyncIterator]() : requests[Symbol.iterator]();
      return {
        async next() {
          const step = await source.next();
          return step.done ? step : { done: false, value: complete(step.value) };
        },
        async return() {
          await source.return?.();
          return { done: true, value: undefined };
        },
      };
    },
  };
}
