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
import { missingPrincipals } from './auth/missing-principals';
import { CallObserver } from './call/call-observer';
import { Calls } from './call/calls';
import { Health } from './gen/health/v1/health_pb';
import { HealthServicer } from './health/health-servicer';
import { ServerHealth } from './health/server-health';
import { ErrorMapper } from './interceptors/error-mapper';
import { routesOf } from './routes';
import { type ServerConfig, readServerConfig, serverSchema } from './server-config';
import { type Binding, bindingsOf, duplicateBindings, missingHandlers } from './servicer/bindings';
import { Listeners } from './transport/listeners';
import { Transport } from './transport/transport';
import { unusedExtensions } from './unused-extensions';

defineDefaultProvider(Listeners, (token) =>
  token === Listeners ? provide(Listeners, { useFactory: () => new Listeners() }) : undefined,
);

/** Serves every `@servicer` in its app. It starts after the other providers, and drains before they stop. */
@singleton()
export class GrpcServer {
  private readonly config: ServerConfig;
  private running: { readonly transport: Transport; readonly calls: Calls; readonly health: ServerHealth } | undefined;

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

  async onStart(): Promise<void> {
    const { container, config, logger } = this;
    const { graph, singletons } = container;
    const bindings = bindingsOf(graph);
    for (const binding of bindings) await this.prepare(binding);
    const services = bindings.map(({ service }) => service.typeName);
    const health = await singletons.getAsync(ServerHealth);
    health.cover(services);
    const context = { container, config, logger, errorMappers: graph.all(ErrorMapper) };
    const calls = new Calls(context, singletons.getAll(CallObserver));
    const transport = new Transport({
      'grpc.max_receive_message_length': config.maxReceiveMessageBytes,
      // Checked for each response, where grpc-js would check a whole batch.
      'grpc.max_send_message_length': -1,
    });
    for (const route of routesOf(bindings, graph, graph.one(GrpcServer))) {
      transport.handle(`/${methodName(route.method)}`, (incoming) => calls.accept(route, incoming));
    }
    try {
      const addresses = await this.listeners.open(transport.server, config);
      if (addresses.length > 0) logger.info({ addresses, services }, `Listening on ${addresses.join(', ')}`);
    } catch (error) {
      transport.destroy();
      throw error;
    }
    this.running = { transport, calls, health };
  }

  async onStop(): Promise<void> {
    if (!this.running) return;
    const { transport, calls, health } = this.running;
    this.running = undefined;
    health.markStopping();
    // Balancers take a while to notice, and go on sending calls until they do.
    if (this.config.shutdownDelayMs > 0) await sleep(this.config.shutdownDelayMs);
    const drained = Promise.all([transport.drain(), calls.drain()]);
    if (!(await within(this.config.shutdownGraceMs, drained))) {
      this.logger.warn('Cancelling the calls that are still running after server.shutdownGraceMs');
      calls.cancelAll();
      await within(UNWIND_MS, drained);
    }
    transport.destroy();
    await calls.abandonAll();
  }

  /** A servicer that injects the server has not been built yet, and must be before the port opens. */
  private async prepare(binding: Binding): Promise<void> {
    if (binding.node.scope !== 'singleton') return;
    const found = this.container.singletons.resolve(binding.node);
    const instance = (found instanceof Pending ? (await found.boxed)[0] : found) as object;
    for (const warning of missingHandlers(binding, instance)) this.logger.warn(warning);
  }
}

defineTraits(GrpcServer, {
  startsLast: true,
  check({ graph, node, valueOf }) {
    graph.useAll(ErrorMapper, node);
    graph.useAll(CallObserver, node);
    graph.use(ServerHealth, node);
    if (!bindingsOf(graph).some(({ service }) => service.typeName === Health.typeName)) graph.use(HealthServicer, node);
    const bindings = bindingsOf(graph);
    const routes = routesOf(bindings, graph, node);
    const { problems = [] } = valueOf(ConfigSource).readSync(['server'], serverSchema);
    return [...problems, ...duplicateBindings(bindings), ...unusedExtensions(graph), ...missingPrincipals(routes)];
  },
});
