import { types } from 'node:util';
import type { Class, Problem } from '@grpc-di/core';
import { type Graph, type Node, isClass, suggest } from '@grpc-di/core/internal';
import { interceptorMarks } from '../interceptors/intercept';
import type { Binding } from './binding';
import { type ServedService, markRpcNames, notedServices, servicesOf, withServices } from './served';

export type { Binding } from './binding';

export function bindingsOf(graph: Graph): Binding[] {
  const inners = new Set(graph.nodes.map(({ inner }) => inner));
  const servicers = graph.nodes.filter((node) => !inners.has(node) && servicesAt(node.unwrapped).length > 0);
  return servicers.flatMap((node) => {
    const provider = node.unwrapped;
    const services = servicesAt(provider);
    const behind = aliasTargets(provider);
    // An alias of a servicer is a second name for it, and the servicer is bound in its own right.
    if (behind.some((target) => servicesAt(target).length > 0)) return [];
    const { source } = provider.provider;
    // A class that stands in for a servicer need not be decorated itself.
    if (source.kind === 'class') markRpcNames(source.class, services);
    const standIns = [provider, ...behind].flatMap((each) => [...classesOf(each), ...classOfValue(each)]);
    return services.map((served) => ({ ...served, node, classes: classesOf(provider), standIns }));
  });
}

function servicesAt(node: Node): readonly ServedService[] {
  const { source } = node.provider;
  const ofClass = source.kind === 'class' ? servicesOf(source.class) : [];
  const decorated = ofClass.length > 0 ? ofClass : servicesOf(node.token);
  return node.notes.length > 0 ? withServices(decorated, notedServices(node)) : decorated;
}

function classesOf({ token, provider: { source } }: Node): Class[] {
  return [...new Set([token, source.kind === 'class' && source.class])].filter(isClass);
}

function classOfValue({ provider: { source } }: Node): Class[] {
  return source.kind === 'value' ? classOfInstance(source.value) : [];
}

/** A mock makes up whatever is read of it. */
function classOfInstance(instance: unknown): Class[] {
  if (typeof instance !== 'object' || instance === null || types.isProxy(instance)) return [];
  return [instance.constructor as unknown].filter(isClass);
}

function aliasTargets(first: Node): Node[] {
  const chain = new Set([first]);
  for (const { provider, edges } of chain) {
    const target = provider.source.kind === 'alias' ? edges[0]?.nodes[0] : undefined;
    if (target) chain.add(target.unwrapped);
  }
  return [...chain].slice(1);
}

export function duplicateBindings(bindings: readonly Binding[]): Problem[] {
  const first = new Map<string, Node>();
  return bindings.flatMap(({ service: { typeName }, node }) => {
    const earlier = first.get(typeName);
    if (!earlier) return (first.set(typeName, node.unwrapped), []);
    return {
      message: `${typeName} has two servicers, ${earlier.name} and ${node.unwrapped.name}`,
      fix: `Keep one. To swap them, use provide(${earlier.name}, { useClass: ${node.unwrapped.name} }).`,
    };
  });
}

/** What the compiler would have said, for code that runs unchecked or a `partial` class with a misspelt method. */
export function missingHandlers(binding: Binding, instance: object): string[] {
  const { service, partial, node } = binding;
  assertGuardsAreKnown(binding, instance);
  // A mock or a wrapper may have methods that cannot be listed.
  if (types.isProxy(instance)) return [];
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

/** Routes are made from the graph, which cannot see what class a factory chooses. */
function assertGuardsAreKnown({ service, node, classes, standIns }: Binding, instance: object): void {
  const [made] = classOfInstance(instance);
  const known = [...classes, ...standIns];
  if (!made || known.includes(made)) return;
  const [expected, found] = [interceptorMarks.on(known), interceptorMarks.on([...known, made])];
  const hasMore = (method: string | undefined): boolean => found.get(method)?.length !== expected.get(method)?.length;
  if (![undefined, ...Object.keys(service.method)].some(hasMore)) return;
  throw new Error(
    `The factory of ${node.name} makes a ${made.name}, whose own @intercept() would never run. ` +
      `Provide it with useClass, or under the token ${made.name}.`,
  );
}
