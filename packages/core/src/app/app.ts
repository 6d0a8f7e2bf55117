import { type ConfigOptions, ConfigSource } from '../config/config-source';
import { Container } from '../container/container';
import { type Problem, StartError } from '../container/problem';
import { type Providers, provide } from '../container/provider';
import type { Token, TokenValue } from '../container/token';
import { Logger } from '../logging/logger';
import { callContextProvider } from '../rpc/active-call';
import type { CallContext } from '../rpc/call-context';
import { runInCall } from '../rpc/current-call';
import type { ScopeOptions } from '../rpc/job-call';
import { Jobs } from './jobs';
import { runUntilSignal } from './run-until-signal';

/** An app as plain data, so that production and tests start from the same definition. */
export interface AppDefinition extends ConfigOptions {
  /** Classes and providers. What they depend on need not be listed if it is decorated, a stub or a config. */
  providers?: Providers;
  /** Each replaces every provider of its token. What is replaced is never built. */
  overrides?: Providers;
}

/** A set of providers with one lifetime. Made by {@link createApp}, and injectable. */
export abstract class App implements AsyncDisposable {
  /** Checks the graph, then builds and starts the singletons. If that fails, what had started is stopped again. */
  abstract start(): Promise<void>;
  /** Stops and disposes everything, dependents first. Goes on past errors, and then rejects with all of them. */
  abstract stop(): Promise<void>;
  /** Starts, waits for SIGINT, SIGTERM or `stop()`, and stops. A second signal ends the process at once. */
  abstract run(): Promise<void>;
  abstract get<K extends Token>(token: K): TokenValue<K>;
  /** Runs work in a call scope of its own, outside an RPC: for jobs and queue consumers. */
  abstract runInScope<T>(work: (call: CallContext) => T | Promise<T>, options?: ScopeOptions): Promise<T>;
  abstract [Symbol.asyncDispose](): Promise<void>;
}

/** Makes an app. Does no I/O and builds nothing until `start()`. */
export function createApp(definition: AppDefinition): App {
  return new AppRuntime(definition);
}

export class AppRuntime extends App {
  readonly container: Container;
  private readonly configSource: ConfigSource;
  private readonly jobs: Jobs;
  private state: 'new' | 'running' | 'stopped' = 'new';
  private checking: Promise<Problem[]> | undefined;
  private starting: Promise<void> | undefined;
  private stopping: Promise<void> | undefined;
  private onStopRequest: (() => void) | undefined;
  private logger: Logger | undefined;

  /** `configOverrides` lie over every other layer of the config. */
  constructor(definition: AppDefinition, configOverrides: readonly Record<string, unknown>[] = []) {
    super();
    if (typeof definition !== 'object' || definition === null || Array.isArray(definition)) {
      throw new TypeError('An app is defined by an object: createApp({ providers: [...] }).');
    }
    this.configSource = new ConfigSource(definition, configOverrides);
    this.container = new Container(definition.providers ?? [], definition.overrides ?? [], [
      provide(App, { useValue: this }),
      provide(ConfigSource, { useValue: this.configSource }),
      callContextProvider,
      // First, so that it is there to report on everything else, and is disposed last.
      provide(Symbol('app logger'), { useFactory: (logger) => (this.logger = logger), inject: [Logger] }),
    ]);
    this.jobs = new Jobs(this.container, this.logCleanupError);
  }

  /** Everything that would stop the app from starting. Builds nothing. */
  check(): Promise<Problem[]> {
    return (this.checking ??= this.container.check().then((found) => {
      const problems = [...this.configSource.problems(), ...found];
      return [...new Map(problems.map((problem) => [problem.message, problem])).values()];
    }));
  }

  start(): Promise<void> {
    if (this.stopping) return Promise.reject(new Error('This app has been stopped. Make a new one with createApp().'));
    // Outside any call, or the timers and sockets of singletons would carry that call for good.
    return (this.starting ??= runInCall(undefined, () => this.checkAndBuild()));
  }

  stop(): Promise<void> {
    if (this.stopping) return this.stopping.catch(() => undefined);
    this.stopping = runInCall(undefined, () => this.stopAndReport());
    this.onStopRequest?.();
    return this.stopping;
  }

  run(): Promise<void> {
    return runUntilSignal({
      start: () => this.start(),
      stop: () => this.stopping ?? this.stop(),
      stopRequested: new Promise((resolve) => (this.onStopRequest = resolve)),
      log: (message) => this.logger?.info(message),
    });
  }

  get<K extends Token>(token: K): TokenValue<K> {
    this.assertRunning('get');
    return this.container.singletons.get(token);
  }

  async runInScope<T>(work: (call: CallContext) => T | Promise<T>, options: ScopeOptions = {}): Promise<T> {
    this.assertRunning('runInScope');
    return this.jobs.run(work, options);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  private async checkAndBuild(): Promise<void> {
    const problems = await this.check();
    if (problems.length > 0) throw new StartError(problems);
    this.state = 'running';
    try {
      await this.container.start(() => !this.stopping);
    } catch (error) {
      await this.tearDown(this.logCleanupError);
      throw error;
    }
  }

  private async stopAndReport(): Promise<void> {
    await this.starting?.catch(() => undefined);
    const errors: unknown[] = [];
    const lines: string[] = [];
    await this.tearDown((error, provider) => {
      errors.push(error);
      lines.push(`\n  ${provider}: ${(error as Error | undefined)?.message ?? String(error)}`);
    });
    if (errors.length > 0) throw new AggregateError(errors, `The app has stopped, but not cleanly:${lines.join('')}`);
  }

  private async tearDown(report: (error: unknown, provider: string) => void): Promise<void> {
    const { singletons } = this.container;
    await singletons.stop(report);
    await this.jobs.cancelAll();
    this.state = 'stopped';
    await singletons.close(report);
  }

  private assertRunning(method: string): void {
    if (this.state === 'new') throw new Error(`The app has not started. Await app.start() before app.${method}().`);
    if (this.state === 'stopped') throw new Error(`The app has stopped, so app.${method}() has nothing to give.`);
  }

  private readonly logCleanupError = (err: unknown, provider: string): void => {
    this.logger?.error({ err, provider }, 'A provider failed to clean up');
  };
}
