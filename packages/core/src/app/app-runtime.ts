import { ConfigSource } from '../config/config-source';
import { Container } from '../container/container';
import { type Problem, StartError, messageOf } from '../container/problem';
import { provide } from '../container/provider';
import type { Class, Token, TokenValue } from '../container/token';
import { Logger } from '../logging/logger';
import { callContextProvider } from '../rpc/active-call';
import type { CallContext } from '../rpc/call-context';
import { currentActiveCall, runInCall } from '../rpc/current-call';
import type { ScopeOptions } from '../rpc/job-call';
import { App, type AppDefinition } from './app';
import { Jobs } from './jobs';
import { Phase } from './phase';
import { runUntilSignal } from './run-until-signal';
import { unknownKeys } from './unknown-keys';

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
  private starting: Phase | undefined;
  private stopping: Phase | undefined;
  private isStopAwaited = false;
  private onStopRequest: (() => void) | undefined;
  private readonly stopRequested = new Promise<void>((resolve) => (this.onStopRequest = resolve));
  private readonly definitionProblems: readonly Problem[];

  /** `configOverrides` lie over every other layer of the config. */
  constructor(definition: AppDefinition, configOverrides: readonly Record<string, unknown>[] = []) {
    super();
    if (typeof definition !== 'object' || definition === null || Array.isArray(definition)) {
      throw new TypeError('An app is defined by an object: createApp({ providers: [...] }).');
    }
    this.configSource = new ConfigSource(definition, configOverrides);
    this.definitionProblems = unknownKeys(definition);
    const builtIns = [
      provide(App, { useValue: this }),
      provide(ConfigSource, { useValue: this.configSource }),
      callContextProvider,
      // First, so that it is there to report on everything else, and is disposed last.
      Logger as unknown as Class,
    ];
    const { providers, overrides } = definition;
    this.container = new Container(providers ?? [], overrides ?? [], builtIns, (work) => runInCall(undefined, work));
    this.jobs = new Jobs(this.container, this.logCleanupError);
  }

  /** Everything that would stop the app from starting. Builds nothing. */
  check(): Promise<Problem[]> {
    return (this.checking ??= this.container.check().then((found) => {
      const general = new Map(this.configSource.problems().map((problem) => [problem.message, problem]));
      return [...this.definitionProblems, ...general.values(), ...found.filter(({ message }) => !general.has(message))];
    }));
  }

  start(): Promise<void> {
    if (this.stopping) return Promise.reject(new Error('This app has been stopped. Make a new one with createApp().'));
    if (this.starting?.isCaller)
      return Promise.reject(new Error('A provider cannot wait for the start of its own app.'));
    return (this.starting ??= new Phase(() => this.checkAndBuild())).done;
  }

  stop(): Promise<void> {
    const stopped = this.beginStop();
    if (this.isCalledFromInside()) return Promise.resolve();
    if (this.isStopAwaited) return stopped.catch(() => undefined);
    this.isStopAwaited = true;
    return stopped;
  }

  run(): Promise<void> {
    return runUntilSignal({
      start: () => this.start(),
      stop: () => ((this.isStopAwaited = true), this.beginStop()),
      stopRequested: this.stopRequested,
      log: (message) => this.log((logger) => logger.info(message)),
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

  private beginStop(): Promise<void> {
    if (!this.stopping) {
      this.stopping = new Phase(() => this.stopAndReport());
      // If nobody waits for the outcome, the errors are in the log.
      this.stopping.done.catch(() => undefined);
      this.onStopRequest?.();
    }
    return this.stopping.done;
  }

  private isCalledFromInside(): boolean {
    if (this.starting?.isCaller || this.stopping?.isCaller) return true;
    const call = currentActiveCall();
    return !!call && (this.jobs.has(call) || (!call.isFinished && call.scope.graph === this.container.graph));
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
    const { graph } = this.container;
    for (const node of graph.nodes) {
      const warning = node.traits?.warning?.(graph, node);
      if (warning) this.log((logger) => logger.warn(warning));
    }
  }

  private async stopAndReport(): Promise<void> {
    await this.starting?.done.catch(() => undefined);
    const errors: unknown[] = [];
    const lines: string[] = [];
    await this.tearDown((error, provider) => {
      if (!this.isStopAwaited) this.logCleanupError(error, provider);
      errors.push(error);
      lines.push(`\n  ${provider}: ${messageOf(error)}`);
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

  /** Says whether it could: the logger may not be there yet, or any more, and must not break a stop by throwing. */
  private log(write: (logger: Logger) => void): boolean {
    try {
      if (this.state === 'new') return false;
      write(this.container.singletons.get(Logger));
      return true;
    } catch {
      return false;
    }
  }

  private readonly logCleanupError = (err: unknown, provider: string): void => {
    if (this.log((logger) => logger.error({ err, provider }, 'A provider failed to clean up'))) return;
    process.emitWarning(`${provider} failed to clean up: ${messageOf(err)}`);
  };
}
