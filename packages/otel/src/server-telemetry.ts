import { methodName } from '@grpc-di/core/internal';
import type { CallObserver, Outcome, ServerCall } from '@grpc-di/server/internal';
import { ROOT_CONTEXT, context } from '@opentelemetry/api';
import { peerAttributes, serverAttributes } from './addresses';
import type { LoadMetrics, ReadLimits } from './load-metrics';
import { extractContext } from './propagation';
import { type Recorder, type Recording, guarded } from './recorder';

/** An observer and not an interceptor, since a call may be refused, cancelled or expire outside of any interceptor. */
export class ServerTelemetry implements CallObserver {
  private readonly recordings = new WeakMap<ServerCall, Recording>();

  constructor(
    private readonly recorder: Recorder,
    private readonly load: LoadMetrics,
  ) {}

  around(call: ServerCall, work: () => void): void {
    const recording = guarded(() =>
      this.recorder.start({
        method: methodName(call.method),
        parent: guarded(() => extractContext(call.metadata)) ?? ROOT_CONTEXT,
        // The caller chooses these, so they stay out of the metric.
        spanAttributes: Object.assign(serverAttributes(call.wire.authority), peerAttributes(call.peer)),
        metricAttributes: {},
      }),
    );
    if (recording) this.recordings.set(call, recording);
    context.with(recording?.context ?? ROOT_CONTEXT, work);
  }

  onRefusal(reason: string, method: string): void {
    guarded(() => this.load.countRefusal(reason, method));
  }

  watchLimits(read: ReadLimits): () => void {
    guarded(() => this.load.watch(read));
    return () => guarded(() => this.load.unwatch(read));
  }

  onEnd(call: ServerCall, { code, details }: Outcome): void {
    this.recordings.get(call)?.end({ code, message: details });
    // Left to the garbage collector, the entry would keep the span and the call until the next full collection.
    this.recordings.delete(call);
  }
}
