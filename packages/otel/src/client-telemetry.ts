import { type ClientCall, type ClientInterceptor, type Next, RpcError, Status } from '@grpc-di/core';
import { type MethodCall, methodName } from '@grpc-di/core/internal';
import { type Attributes, context } from '@opentelemetry/api';
import { targetAttributes } from './addresses';
import { OTHER, RPC_METHOD, SERVER_ADDRESS } from './conventions';
import { injectContext } from './propagation';
import { type CallEnd, type Recorder, type Recording, guarded } from './recorder';

type Messages = ReturnType<Next>;

// Run-time targets and reflected methods can come from data, and each one in a metric is a time series for good.
const MAX_TARGETS_PER_CHANNEL = 100;
const MAX_METHODS = 1000;

const SUCCEEDED: CallEnd = { code: Status.OK };
const ABANDONED: CallEnd = { code: Status.CANCELLED, message: 'The caller stopped reading the responses' };

/** After any other end of an attempt, an interceptor further in may well try again. */
const FINAL_CODES = [Status.OK, Status.CANCELLED, Status.DEADLINE_EXCEEDED];

export class ClientTelemetry implements ClientInterceptor {
  private readonly targetsByChannel = new Map<string, Set<string>>();
  private readonly methods = new Set<string>();

  constructor(private readonly recorder: Recorder) {}

  async *intercept(requests: Messages, call: ClientCall, next: Next): Messages {
    const recording = guarded(() => this.start(call));
    if (!recording) return yield* next(requests);
    guarded(() => injectContext(recording.context, call.metadata));
    let isPaused = false;
    // A caller that cancels between two responses need never come back to this generator.
    const onAttemptEnd = (failure: Error | undefined): void => {
      const outcome = failure ? outcomeOf(failure) : SUCCEEDED;
      if (isPaused && FINAL_CODES.includes(outcome.code)) recording.end(outcome);
    };
    (call as MethodCall).onAttemptEnd = onAttemptEnd;
    try {
      for await (const response of inSpan(recording, () => next(requests))) {
        isPaused = true;
        yield response;
        isPaused = false;
      }
      recording.end(SUCCEEDED);
    } catch (error) {
      recording.end(outcomeOf(error));
      throw error;
    } finally {
      recording.end(ABANDONED);
    }
  }

  private start({ method: descriptor, channel, target }: ClientCall): Recording {
    const method = methodName(descriptor);
    const server = targetAttributes(target);
    let targets = this.targetsByChannel.get(channel);
    if (!targets) this.targetsByChannel.set(channel, (targets = new Set()));
    const metricAttributes: Attributes = {
      ...(admits(targets, target, MAX_TARGETS_PER_CHANNEL) ? server : { [SERVER_ADDRESS]: OTHER }),
      [RPC_METHOD]: admits(this.methods, method, MAX_METHODS) ? method : OTHER,
    };
    return this.recorder.start({ method, parent: context.active(), spanAttributes: server, metricAttributes });
  }
}

function admits(known: Set<string>, value: string, limit: number): boolean {
  if (known.size < limit) known.add(value);
  return known.has(value);
}

/** The span is active in the interceptors further in, and not in the caller's loop. */
function inSpan(recording: Recording, open: () => Messages): Messages {
  const within = <T>(work: () => T): T => context.with(recording.context, work);
  const responses = within(() => open()[Symbol.asyncIterator]());
  return {
    [Symbol.asyncIterator]: () => ({
      next: () => within(() => responses.next()),
      return: async () => (await within(() => responses.return?.())) ?? { done: true, value: undefined },
    }),
  };
}

/** Anything but an `RpcError` was thrown on this side, by a source of requests or an interceptor. */
function outcomeOf(error: unknown): CallEnd {
  if (error instanceof RpcError) return { code: error.code, message: error.message };
  if (!(error instanceof Error)) return { code: Status.UNKNOWN, errorType: OTHER };
  return { code: Status.UNKNOWN, message: error.message, errorType: error.constructor.name || OTHER };
}
