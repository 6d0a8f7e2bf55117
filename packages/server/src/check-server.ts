import type { Problem } from '@grpc-di/core';
import { type CheckContext, ConfigSource, type Graph } from '@grpc-di/core/internal';
import { missingPrincipals } from './auth/missing-principals';
import { CallObserver } from './call/call-observer';
import { HealthCheck } from './health/health-check';
import { HealthServicer, isHealth } from './health/health-servicer';
import { ServerHealth } from './health/server-health';
import { ErrorMapper } from './interceptors/error-mapper';
import { listensLocally } from './listen/address';
import { reservedGrpcOptions } from './listen/grpc-options';
import { ReflectionServicer, isReflection } from './reflection/reflection-servicer';
import { routesOf } from './routes';
import { serverSchema } from './server-config';
import { bindingsOf, duplicateBindings } from './servicer/bindings';
import { unusedExtensions } from './unused-extensions';

/** Adds to the graph all that the server will use, its own servicers included, and says what is wrong with it. */
export function checkServer({ graph, node, valueOf }: CheckContext): Problem[] {
  const { value: config, problems = [] } = valueOf(ConfigSource).readSync(['server'], serverSchema);
  for (const token of [ErrorMapper, CallObserver, ServerHealth]) graph.useAll(token, node);
  const ownServices = bindingsOf(graph).map(({ service }) => service);
  if (!ownServices.some(isHealth)) graph.use(HealthServicer, node);
  // An app's own servicer may hide something, so the other version of the protocol must not go around it.
  const reflects = config && (config.reflection ?? listensLocally(config)) && !ownServices.some(isReflection);
  if (reflects) graph.use(ReflectionServicer, node);
  const bindings = bindingsOf(graph);
  const routes = routesOf(bindings, graph, node, config?.validation ?? false);
  return [
    ...(config ? reservedGrpcOptions(config) : problems),
    ...duplicateBindings(bindings),
    ...unusedExtensions(graph),
    ...missingPrincipals(routes),
  ];
}

/** A server with health checks and no servicer is taken to be there for a worker's probes. */
export function nothingToServe(graph: Graph): string | undefined {
  const hasServicer = bindingsOf(graph).some(
    ({ node }) => node.token !== HealthServicer && node.token !== ReflectionServicer,
  );
  if (hasServicer || graph.all(HealthCheck).length > 0) return undefined;
  return 'GrpcServer has no servicer. Put @servicer(YourService) on a class, and list that class in the providers.';
}
