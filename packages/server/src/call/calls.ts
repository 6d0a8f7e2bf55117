import type { Message } from '@bufbuild/protobuf';
import { RpcError, Status } from '@grpc-di/core';
import { isPromiseLike, methodName, runInCall } from '@grpc-di/core/internal';
import type { IncomingCall } from '../transport/transport';
import { Wire } from '../transport/wire';
import type { CallObserver } from './call-observer';
import { callHandler, runPipeline } from './pipeline';
import type { Route, ServerContext } from './route';
import { ServerCall } from './server-call';
import { toRpcError } from './to-rpc-error';

/** The running calls of one server. Admits each, gives it one status, and disposes its scope once. */
export class Calls {
  /** With the timer that gives up on a handler which ignores its cancellation. */
  private readonly running = new Map<ServerCall, NodeJS.Timeout | undefined>();
  private readonly wrappers: readonly CallObserver[];
  private onIdle: (() => void) | undefined;
  private stopReason: RpcError | undefined;

  constructor(
    private readonly server: ServerContext,
    private readonly observers: readonly CallObserver[],
  ) {
    this.wrappers = observers.filter((observer) => observer.around);
  }

  accept(route: Route, incoming: IncomingCall): void {
    const wire = new Wire(incoming, route.streamsRequests);
    if (!wire.metadata) return;
    const call = new ServerCall(this.server, route, wire, wire.metadata);
    wire.onFailure = (reason) => this.abort(call, reason);
    const refusal = this.refusal(incoming);
    const isPlain = route.interceptors.length === 0 && this.wrappers.length === 0;
    if (refusal || !isPlain || route.method.methodKind !== 'unary') {
      this.running.set(call, undefined);
      runInCall(call, () => this.wrap(call, 0, () => this.serve(call, refusal)));
    } else {
      this.serveUnary(call);
    }
  }

  /** Asks every call to wrap up. Resolves when the last has ended and its scope is disposed. */
  drain(): Promise<void> {
    const reason = (this.stopReason ??= new RpcError(Status.UNAVAILABLE, 'The server is shutting down'));
    for (const call of this.running.keys()) runInCall(call, () => call.requestStop(reason));
    return new Promise((resolve) => (this.running.size === 0 ? resolve() : (this.onIdle = resolve)));
  }

  cancelAll(): void {
    const reason = new RpcError(Status.UNAVAILABLE, 'The server shut down before the call had finished');
    for (const call of this.running.keys()) this.abort(call, reason);
  }

  /** Disposes the scopes of handlers that are still running. */
  async abandonAll(): Promise<void> {
    for (const call of [...this.running.keys()]) await this.abandon(call);
  }

  private refusal({ metadataBytes }: IncomingCall): RpcError | undefined {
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
    if (wrapper) wrapper.around?.(call, () => this.wrap(call, index + 1, work));
    else work();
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
        const compressing = call.send(response);
        if (compressing) compressing.then(() => this.finish(call), fail);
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
    this.running.set(call, undefined);
    call.requests.readOnly((request) => runInCall(call, () => handle(request)));
  }

  private fail(call: ServerCall, error: unknown): void {
    toRpcError(error, call).then(
      (mapped) => this.finish(call, mapped),
      // Whatever was thrown could not even be looked at or logged.
      () => this.finish(call, new RpcError(Status.INTERNAL, 'Internal error')),
    );
  }

  /** The handler is done. The caller gets the status first, and does not wait for disposal. */
  private finish(call: ServerCall, error?: RpcError): void {
    call.hasWork = false;
    this.end(call, error);
    void this.release(call);
  }

  /** The call is over, whatever its handler thinks. The scope stays until the handler has unwound. */
  private abort(call: ServerCall, reason: RpcError): void {
    if (call.outcome) return;
    runInCall(call, () => {
      call.abort(reason);
      this.end(call, reason);
      if (!call.hasWork) return void this.release(call);
      this.running.set(
        call,
        setTimeout(() => void this.abandon(call), this.server.config.cancelGraceMs),
      );
    });
  }

  private abandon(call: ServerCall): Promise<void> | undefined {
    return runInCall(call, () => {
      if (!call.hasWork) return undefined;
      this.server.logger.warn(
        `${methodName(call.method)} is still running long after its call ended, and its scope is being disposed. ` +
          'Pass call.signal to what it waits for, or raise server.cancelGraceMs.',
      );
      return this.release(call);
    });
  }

  private end(call: ServerCall, error: RpcError | undefined): void {
    const outcome = call.end(error);
    if (!outcome) return;
    for (const observer of this.observers) {
      try {
        observer.onEnd(call, outcome);
      } catch (err) {
        this.server.logger.error({ err }, 'Cannot record a call');
      }
    }
  }

  private release(call: ServerCall): Promise<void> | undefined {
    if (call.isClosed) return undefined;
    clearTimeout(this.running.get(call));
    const disposing = call.closeScope(this.reportCleanupError);
    if (disposing) return disposing.then(() => this.forget(call));
    this.forget(call);
    return undefined;
  }

  private forget(call: ServerCall): void {
    this.running.delete(call);
    if (this.running.size === 0) this.onIdle?.();
  }

  private readonly reportCleanupError = (err: unknown, provider: string): void => {
    this.server.logger.error({ err, provider }, 'A provider failed to clean up');
  };
}
