import { setTimeout as sleep } from 'node:timers/promises';
import { Logger, inject, provide, singleton } from '@grpc-di/core';
import {
  ConfigSource,
  Container,
  Pending,
  UNWIND_MS,
  defineDefaultProvider,
  defineTraits,
  methodName,
  within,
} from '@grpc-di/core/internal';
import { AccessLog } from './access-log/access-log';
import { CallObserver } from './call/call-observer';
import { Calls } from './call/calls';
import type { Route } from './call/route';
import { checkServer, nothingToServe } from './check-server';
import { isHealth } from './health/health-servicer';
import { ServerHealth } from './health/server-health';
import { ErrorMapper } from './interceptors/error-mapper';
import { grpcOptionsOf } from './listen/grpc-options';
import { SocketListeners } from './listen/socket-listeners';
import { routesOf } from './routes';
import { type ServerConfig, readServerConfig } from './server-config';
import { type Binding, bindingsOf, missingHandlers } from './servicer/bindings';
import { Listeners } from './transport/listeners';
import { Transport } from './transport/transport';

defineDefaultProvider(Listeners, (token) =>
  token === Listeners ? provide(Listeners, { useClass: SocketListeners }) : undefined,
);

/** Serves every `@servicer` in its app. It starts after the other providers, and drains before they stop. */
@singleton()
export class GrpcServer {
  private readonly config: ServerConfig;
  private readonly transports: Transport[] = [];
  private running: { readonly calls: Calls; readonly health: ServerHealth } | undefined;

  /** List the class in the providers, and get the instance with `app.get(GrpcServer)`. */
  constructor(madeByTheApp: never, ...dependencies: never[]);
  constructor(
    @inject(Container) private readonly container: Container,
    @inject(ConfigSource) source: ConfigSource,
    @inject(Logger) private readonly logger: Logger,
    @inject(Listeners) private readonly listeners: Listeners,
  ) {
    this.config = readServerConfig(source);
  }

  /** The port that was bound, which is news for `listen: '127.0.0.1:0'`. With several listeners, the first one's. */
  get port(): number {
    if (this.listeners.port === undefined) throw new Error('The server is not listening on a TCP port.');
    return this.listeners.port;
  }

  // The container calls these two. Users start and stop the app.
  private async onStart(): Promise<void> {
    const { container, config, logger } = this;
    const { graph, singletons } = container;
    const bindings = bindingsOf(graph);
    for (const binding of bindings) await this.prepare(binding);
    const services = bindings.map(({ service }) => service.typeName);
    const health = await singletons.getAsync(ServerHealth);
    health.cover(services);
    const observers = [...singletons.getAll(CallObserver), ...(config.accessLog ? [new AccessLog(logger)] : [])];
    const calls = new Calls({ container, config, logger, errorMappers: graph.all(ErrorMapper) }, observers);
    try {
      await this.listen(routesOf(bindings, graph, graph.one(GrpcServer), config.validation), calls, services);
    } catch (error) {
      this.listeners.close?.();
      for (const transport of this.transports) transport.destroy();
      throw error;
    }
    this.running = { calls, health };
  }

  private async onStop(): Promise<void> {
    if (!this.running) return;
    const { calls, health } = this.running;
    const { shutdownDelayMs, shutdownGraceMs } = this.config;
    this.running = undefined;
    health.markStopping();
    // Balancers take a while to notice, and go on sending calls until they do.
    if (shutdownDelayMs > 0) await sleep(shutdownDelayMs);
    this.listeners.close?.();
    const disconnected = Promise.all(this.transports.map((transport) => transport.drain()));
    const ended = calls.drain();
    if (!(await within(shutdownGraceMs, ended))) {
      this.logger.warn('Cancelling the calls that are still running after server.shutdownGraceMs');
      calls.cancelAll();
    }
    // The last statuses need a moment to leave, but a peer that never hangs up gets no more than that.
    await within(UNWIND_MS, Promise.all([ended, disconnected]));
    for (const transport of this.transports) transport.destroy();
    await calls.abandonAll();
  }

  /** A servicer that injects the server has not been built yet, and must be before the port opens. */
  private async prepare(binding: Binding): Promise<void> {
    if (binding.node.scope !== 'singleton') return;
    const found = this.container.singletons.resolve(binding.node);
    const instance = (Pending.is(found) ? (await found.boxed)[0] : found) as object;
    for (const warning of missingHandlers(binding, instance)) this.logger.warn(warning);
  }

  private async listen(routes: readonly Route[], calls: Calls, services: readonly string[]): Promise<void> {
    const { config, listeners, logger } = this;
    const addresses = await listeners.open(this.newTransport(routes, calls).server, config);
    let probes: string[] | undefined;
    if (config.health.listen !== undefined && listeners.openForProbes) {
      const healthRoutes = routes.filter(({ method }) => isHealth(method.parent));
      probes = await listeners.openForProbes(this.newTransport(healthRoutes, calls).server, config);
    }
    if (addresses.length > 0) logger.info({ addresses, probes, services }, `Listening on ${addresses.join(', ')}`);
  }

  private newTransport(routes: readonly Route[], calls: Calls): Transport {
    const options = grpcOptionsOf(this.config, this.listeners.connectionTimers?.(this.config));
    const transport = new Transport(options, this.config.flowControlWindowBytes);
    this.transports.push(transport);
    for (const route of routes) {
      transport.handle(`/${methodName(route.method)}`, (incoming) => calls.accept(route, incoming));
    }
    return transport;
  }
}

defineTraits(GrpcServer, { startsLast: true, check: checkServer, warning: nothingToServe });
