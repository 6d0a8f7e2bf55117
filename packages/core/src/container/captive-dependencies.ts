import type { Node } from './node';
import type { Problem } from './problem';

/** Finds the singletons that would hold something call-scoped, directly or through transients. */
export function captiveDependencies(nodes: readonly Node[]): Problem[] {
  return nodes
    .filter((node) => node.scope === 'singleton')
    .flatMap((holder) => routesToCallScope(holder).map((route) => captiveProblem(holder, route)));
}

function routesToCallScope(holder: Node): Node[][] {
  const routes = new Map<Node, Node[]>([[holder, []]]);
  for (const [node, route] of routes) {
    if (node !== holder && node.scope !== 'transient') continue;
    for (const dependency of node.dependencies) {
      if (dependency.scope !== 'singleton' && !routes.has(dependency)) routes.set(dependency, [...route, dependency]);
    }
  }
  return [...routes].filter(([node]) => node.scope === 'call').map(([, route]) => route);
}

function captiveProblem(holder: Node, route: readonly Node[]): Problem {
  const captive = route.at(-1)?.name;
  const { chain } = holder;
  // Whatever holds the holder would be the next problem, so the fix names it too.
  const holders = chain.filter((node, index) => {
    const next = chain[index + 1];
    return node.scope === 'singleton' && !(next && node.uses.has(next));
  });
  const names = new Intl.ListFormat('en').format(holders.map((node) => node.name));
  return {
    message: `${holder.name} (singleton) would keep a call-scoped ${captive} forever`,
    path: [...chain, ...route].map((node) => node.name),
    fix: `Give ${names} the call scope, or use call.get(${captive}) in the handler.`,
  };
}
