import type { DescMethod } from '@bufbuild/protobuf';
import { type CallContext, type Providers, RpcError, type ScopeOptions, Status } from '@grpc-di/core';
import {
  AppRuntime,
  type Container,
  JobCall,
  MAX_TIMEOUT_MS,
  assertOptions,
  formatProblems,
  runInCall,
} from '@grpc-di/core/internal';

export interface TestCallOptions extends ScopeOptions {
  /** Such as `OrderService.method.placeOrder`. Default: that of a job, since few handlers look at it. */
  method?: DescMethod;
  /** What `call.get()` finds. Default: none. */
  providers?: Providers;
}

/** A call that the test is in charge of. Made by {@link testCall}. */
export interface TestCall extends CallContext, AsyncDisposable {
  /** Makes this the current call for `work`, so that stubs inherit from it and `currentCall()` gives it. */
  run<T>(work: () => T): T;
  /** As if the caller had cancelled. */
  cancel(): void;
  /** As if the handler had returned: runs the hooks of `beforeSuccess`, and rejects as the call would fail. */
  succeed(): Promise<void>;
  /** Disposes what `get()` has made. Needed only if that has something to dispose. */
  end(): Promise<void>;
}

/** A `CallContext` for calling a handler or a call-scoped class directly, with no app and no server. */
export function testCall(options: TestCallOptions = {}): TestCall {
  assertOptions(options, ['metadata', 'timeoutMs', 'signal', 'method', 'providers'], 'testCall()');
  const { providers, timeoutMs = Infinity } = options;
  if (typeof timeoutMs !== 'number' || Number.isNaN(timeoutMs)) throw new TypeError('timeoutMs must be a number.');
  const { container } = new AppRuntime({ providers, config: { log: { level: 'silent' } }, env: {}, envFile: false });
  const { wiringProblems } = container;
  if (wiringProblems.length > 0) throw new Error(formatProblems(wiringProblems));
  return new DirectCall(container, options, timeoutMs);
}

class DirectCall extends JobCall implements TestCall {
  override readonly deadlineMs: number = Infinity;
  private readonly timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly owner: Container,
    { metadata, signal, method }: TestCallOptions,
    timeoutMs: number,
  ) {
    super(owner, { metadata, signal }, method);
    if (timeoutMs > MAX_TIMEOUT_MS) return;
    this.deadlineMs = Date.now() + timeoutMs;
    // A job's own timer would keep the runner waiting for a deadline that the test never meant to reach.
    const expire = (): void => this.abort(new RpcError(Status.DEADLINE_EXCEEDED, 'Deadline exceeded'));
    this.timer = setTimeout(expire, Math.max(0, timeoutMs)).unref();
  }

  run<T>(work: () => T): T {
    return runInCall(this, work);
  }

  cancel(): void {
    this.abort(new RpcError(Status.CANCELLED, 'Cancelled'));
  }

  async succeed(): Promise<void> {
    await this.run(() => this.runBeforeSuccess());
  }

  async end(): Promise<void> {
    const errors: unknown[] = [];
    const report = (error: unknown): void => void errors.push(error);
    clearTimeout(this.timer);
    this.finish();
    await this.closeScope(report);
    await this.owner.singletons.close(report);
    if (errors.length > 0) throw new AggregateError(errors, 'The call has ended, but a provider failed to clean up');
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.end();
  }
}
