import type { Class, Problem } from '@grpc-di/core';
import { type Graph, type Node, suggest } from '@grpc-di/core/internal';
import { type ServedService, markRpcNames, servicesOf } from './servicer';

/** A service and the provider that serves it. */
export interface Binding extends ServedService {
  readonly node: Node;
  /** The classes whose decorators count: the token, so that an override keeps its guards, and what implements it. */
  readonly classes: readonly Class[];
}

export function bindingsOf(graph: Graph): Binding[] {
  return graph.nodes.flatMap((node) => {
    const { source, token } = node.provider;
    // An alias of a servicer is a second name for it, and the servicer is bound in its own right.
    if (source.kind === 'alias' && servicesOf(source.target).length > 0) return [];
    const candidates = new Set([token, source.kind === 'class' ? source.class : token]);
    const classes = [...candidates].filter((candidate) => typeof candidate === 'function') as Class[];
    const services = classes.map(servicesOf).findLast((found) => found.length > 0) ?? [];
    // A class that stands in for a servicer need not be decorated itself.
    if (source.kind === 'class' && services.length > 0) markRpcNames(source.class, services);
    return services.map((served) => ({ ...served, node, classes }));
  });
}

export function duplicateBindings(bindings: readonly Binding[]): Problem[] {
  const first = new Map<string, Node>();
  return bindings.flatMap(({ service: { typeName }, node }) => {
    const earlier = first.get(typeName);
    if (!earlier) return (first.set(typeName, node), []);
    return {
      message: `${typeName} has two servicers, ${earlier.name} and ${node.name}`,
      fix: `Keep one. To swap them, use provide(${earlier.name}, { useClass: ${node.name} }).`,
    };
  });
}

/** What the compiler would have said, for code that runs unchecked or a `partial` class with a misspelt method. */
export function missingHandlers({ service, partial, node }: Binding, instance: object): string[] {
  const rpcs = service.methods.map((method) => method.localName);
  const members = [instance, Object.getPrototypeOf(instance) ?? {}].flatMap(Object.getOwnPropertyNames);
  const strays = members.filter((name) => !rpcs.includes(name) && name !== 'constructor');
  return rpcs.flatMap((name) => {
    if (typeof (instance as Record<string, unknown>)[name] === 'function') return [];
    const near = suggest(name, strays);
    if (partial && !near) return [];
    return `${node.name} has no method ${name}, which will answer UNIMPLEMENTED${near ? `. Is ${near} a typo?` : ''}`;
  });
}
