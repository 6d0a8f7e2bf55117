import type { Node } from './node';
import type { Problem } from './problem';

/** Finds the singletons among `holders` that would keep something call-scoped, directly or through transients. */
export function captiveDependencies(holders: readonly Node[], nodes: readonly Node[] = holders): Problem[] {
  const singletons = holders.filter((node) => node.scope === 'singleton');
  const needCall = singletons.length > 0 ? nodesThatNeedACall(nodes) : new Set<Node>();
  return singletons.flatMap((holder) => routesToCallScope(holder, needCall).map((to) => captiveProblem(holder, to)));
}

/** What is call-scoped, and the transients that lead there. One pass, however many singletons share them. */
function nodesThatNeedACall(nodes: readonly Node[]): Set<Node> {
  const dependents = new Map<Node, Node[]>();
  for (const node of nodes.filter(({ scope }) => scope === 'transient')) {
    for (const dependency of node.dependencies) {
      if (!dependents.get(dependency)?.push(node)) dependents.set(dependency, [node]);
    }
  }
  const found = new Set(nodes.filter(({ scope }) => scope === 'call'));
  for (const node of found) for (const dependent of dependents.get(node) ?? []) found.add(dependent);
  return found;
}

function routesToCallScope(holder: Node, needCall: ReadonlySet<Node>): Node[][] {
  const reachedFrom = new Map<Node, Node>([[holder, holder]]);
  const routes: Node[][] = [];
  for (const node of reachedFrom.keys()) {
    if (node.scope === 'call') {
      const route: Node[] = [];
      for (let step = node; step !== holder; step = reachedFrom.get(step) ?? holder) route.push(step);
      routes.push(route.reverse());
    } else {
      for (const next of node.dependencies)
        if (needCall.has(next) && !reachedFrom.has(next)) reachedFrom.set(next, node);
    }
  }
  return routes;
}

function captiveProblem(holder: Node, route: readonly Node[]): Problem {
  const captive = route.at(-1)?.name;
  const { chain } = holder;
  // Whatever holds the holder keeps the captive too, and would be the next problem.
  const last = chain.findLastIndex((node, index) => node.scope === 'call' || node.uses.has(chain[index + 1] as Node));
  const names = chain.flatMap((node, index) => (index > last && node.scope === 'singleton' ? [node.name] : []));
  const listed = names.length > 1 ? `${names.slice(0, -1).join(', ')} and ${holder.name}` : holder.name;
  return {
    message: `${names[0]} (singleton) would keep a call-scoped ${captive} forever`,
    path: [...chain, ...route].map((node) => node.name),
    fix: `Give ${listed} the call scope, or use call.get(${captive}) in the handler.`,
  };
}
