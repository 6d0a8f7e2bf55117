import type { Message } from '@bufbuild/protobuf';
import { RpcError, Status } from '@grpc-di/core';
import { Roster, UNWIND_MS, isPromiseLike, methodName, runInCall, within } from '@grpc-di/core/internal';
import type { CallObserver } from './call-observer';
import { callHandler, runPipeline } from './pipeline';
import { report } from './report';
import type { Route, ServerContext } from './route';
import { type CallKeeper, type Outcome, ServerCall } from './server-call';
import { toRpcError } from './to-rpc-error';
import type { Wire } from './wire';

/**
 * The running calls of one server. Admits each, gives it one status, and disposes its scope once. A call counts as
 * running until its scope is disposed and its status has left, since until then it holds memory.
 */
export class Calls implements CallKeeper {
  private readonly running = new Roster<ServerCall>();
  private readonly wrappers: readonly CallObserver[];
  private onIdle: (() => void) | undefined;
  private stopReason: RpcError | undefined;

  constructor(
    private readonly server: ServerContext,
    private readonly observers: readonly CallObserver[],
  ) {
    this.wrappers = observers.filter((observer) => observer.around);
  }

  accept(route: Route, wire: Wire): void {
    const call = new ServerCall(this.server, route, wire, this);
    const refusal = wire.refusal ?? this.refusal(wire.metadataBytes);
    this.running.add(call);
    const isUnary = route.method.methodKind === 'unary';
    // A stream may stay open for hours, so its memory counts for more than the time that it takes to start.
    if (!isUnary && !refusal) void wire.metadata;
    const isPlain = route.interceptors.length === 0 && this.wrappers.length === 0;
    if (refusal || !isPlain || !isUnary) {
      runInCall(call, () => this.wrap(call, 0, () => this.serve(call, refusal)));
    } else {
      this.serveUnary(call);
    }
  }

  /** Asks every call to wrap up. Resolves when the last has ended and its scope is disposed. */
  drain(): Promise<void> {
    const reason = (this.stopReason ??= new RpcError(Status.UNAVAILABLE, 'The server is shutting down'));
    for (const call of this.running.list()) runInCall(call, () => call.requestStop(reason));
    return new Promise((resolve) => (this.running.size === 0 ? resolve() : (this.onIdle = resolve)));
  }

  cancelAll(): void {
    const reason = new RpcError(Status.UNAVAILABLE, 'The server shut down before the call had finished');
    for (const call of this.running.list()) this.abort(call, reason);
  }

  /** Disposes the scopes of handlers that are still running. A disposer that hangs does not hold up the stop. */
  async abandonAll(): Promise<void> {
    for (const call of this.running.list()) this.abandon(call);
    if (this.running.size > 0) await within(UNWIND_MS, new Promise<void>((resolve) => (this.onIdle = resolve)));
  }

  private refusal(metadataBytes: number): RpcError | undefined {
    const { maxConcurrentCalls, maxMetadataBytes } = this.server.config;
    if (this.stopReason) return this.stopReason;
    if (metadataBytes > maxMetadataBytes) {
      const message = `Metadata of ${metadataBytes} bytes is over the server's limit of ${maxMetadataBytes}`;
      return new RpcError(Status.RESOURCE_EXHAUSTED, message);
    }
    if (this.running.size < maxConcurrentCalls) return undefined;
    return new RpcError(
      Status.RESOURCE_EXHAUSTED,
      `The server is at its limit of ${maxConcurrentCalls} concurrent calls`,
    );
  }

  private wrap(call: ServerCall, index: number, work: () => void): void {
    const wrapper = this.wrappers[index];
    if (!wrapper) return work();
    let hasRun = false;
    const rest = (): void => {
      if (hasRun) return;
      hasRun = true;
      this.wrap(call, index + 1, work);
    };
    try {
      wrapper.around?.(call, rest);
    } catch (err) {
      report(this.server, 'error', { err }, 'Cannot record a call');
    }
    rest();
  }

  private serve(call: ServerCall, refusal: RpcError | undefined): void {
    call.hasWork = true;
    if (refusal) return this.finish(call, refusal);
    runPipeline(call).then(
      () => this.finish(call),
      (error: unknown) => this.fail(call, error),
    );
  }

  /** The commonest call, with no iterator and as few promises as the handler allows. */
  private serveUnary(call: ServerCall): void {
    const fail = (error: unknown): void => this.fail(call, error);
    const respond = (response: unknown): void => {
      try {
        const sending = call.sendOnly(response);
        if (sending) sending.then(() => this.finish(call), fail);
        else this.finish(call);
      } catch (error) {
        fail(error);
      }
    };
    const handle = (request: Message): void => {
      call.hasWork = true;
      try {
        const result = callHandler(call, request);
        if (isPromiseLike(result)) result.then(respond, fail);
        else respond(result);
      } catch (error) {
        fail(error);
      }
    };
    call.requests.readOnly((request) => runInCall(call, () => handle(request)));
  }

  private fail(call: ServerCall, error: unknown): void {
    toRpcError(error, call).then(
      (mapped) => this.finish(call, mapped),
      () => {
        report(this.server, 'error', {}, `${methodName(call.method)} threw something that cannot be inspected`);
        this.finish(call, new RpcError(Status.INTERNAL, 'Internal error'));
      },
    );
  }

  /** The handler is done. The caller gets the status first, and does not wait for disposal. */
  private finish(call: ServerCall, error?: RpcError): void {
    call.hasWork = false;
    call.end(error);
    this.release(call);
  }

  /** The call is over, whatever its handler thinks. The scope stays until the handler has unwound. */
  abort(call: ServerCall, reason: RpcError): void {
    if (!call.outcome) {
      runInCall(call, () => {
        call.abort(reason);
        call.end(reason);
        if (!call.hasWork) return this.release(call);
        call.giveUpTimer = setTimeout(() => this.abandon(call), this.server.config.cancelGraceMs);
      });
    }
    call.wire.cut(reason);
  }

  private abandon(call: ServerCall): void {
    if (!call.hasWork || call.isClosed) return;
    runInCall(call, () => {
      const message =
        `${methodName(call.method)} is still running long after its call ended, and its scope is being disposed. ` +
        'Pass call.signal to what it waits for, or raise server.cancelGraceMs.';
      report(this.server, 'warn', {}, message);
      this.release(call);
    });
  }

  /** Only now is it known how the call ended for its caller, who may have gone before the status could leave. */
  close(call: ServerCall, lost: RpcError | undefined): void {
    const outcome = lost ? { code: lost.code, details: lost.message } : call.outcome;
    if (outcome && this.observers.length > 0) runInCall(call, () => this.tellObservers(call, outcome));
    this.forgetIfDone(call);
  }

  private tellObservers(call: ServerCall, outcome: Outcome): void {
    for (const observer of this.observers) {
      try {
        observer.onEnd(call, outcome);
      } catch (err) {
        report(this.server, 'error', { err }, 'Cannot record a call');
      }
    }
  }

  private release(call: ServerCall): void {
    if (call.isClosed) return;
    clearTimeout(call.giveUpTimer);
    const disposing = call.closeScope(this.reportCleanupError);
    if (disposing) void disposing.then(() => this.onDisposed(call));
    else this.onDisposed(call);
  }

  private onDisposed(call: ServerCall): void {
    call.isDisposed = true;
    this.forgetIfDone(call);
  }

  private forgetIfDone(call: ServerCall): void {
    if (!call.isDisposed || !call.isOffWire) return;
    this.running.delete(call);
    if (this.running.size === 0) this.onIdle?.();
  }

  private readonly reportCleanupError = (err: unknown, provider: string): void => {
    report(this.server, 'error', { err, provider }, 'A provider failed to clean up');
  };
}
