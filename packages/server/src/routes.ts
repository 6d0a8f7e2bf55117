import { type Graph, type Node, codecFor, streamsRequests, streamsResponses } from '@grpc-di/core/internal';
import type { Route } from './call/route';
import { interceptorMarks } from './interceptors/intercept';
import { ServerInterceptor } from './interceptors/server-interceptor';
import type { Binding } from './servicer/bindings';

/** One route for each method. Adds the interceptors to the graph, so that the start checks them too. */
export function routesOf(bindings: readonly Binding[], graph: Graph, server: Node): Route[] {
  const forEveryMethod = graph.useAll(ServerInterceptor, server);
  return bindings.flatMap(({ service, node, classes }) =>
    service.methods.map((method) => ({
      method,
      streamsRequests: streamsRequests(method),
      streamsResponses: streamsResponses(method),
      input: codecFor(method.input),
      output: codecFor(method.output),
      servicer: node,
      interceptors: [
        ...forEveryMethod,
        ...interceptorMarks.on(classes, method.localName).flatMap((token) => graph.use(token, node) ?? []),
      ],
    })),
  );
}
