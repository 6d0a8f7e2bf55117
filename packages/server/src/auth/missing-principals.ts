import type { Problem } from '@grpc-di/core';
import type { Node } from '@grpc-di/core/internal';
import type { Route } from '../call/route';
import { Principal, isPrincipalSubclass } from './principal';

/** Finds the servicers and interceptors that count on a principal in a call that may have none. */
export function missingPrincipals(routes: readonly Route[]): Problem[] {
  const problems = new Map<Node, Problem>();
  const hasAuthenticator = routes.some(({ authentication }) => authentication);
  const seen = new Set<Node>();
  const visit = (node: Node, above: readonly string[], route: Route): void => {
    if (node.scope === 'singleton' || seen.has(node)) return;
    seen.add(node);
    const path = [...above, node.name];
    for (const { nodes, optional } of node.edges) {
      for (const below of nodes) {
        if (!isPrincipal(below)) visit(below, path, route);
        else if (!optional) problems.set(node, problem(path, below.name, route, hasAuthenticator));
      }
    }
  };
  for (const route of routes) {
    if (route.authentication?.allowsAnonymous === false) continue;
    for (const node of [...route.interceptors, route.servicer]) visit(node, [], route);
  }
  return [...problems.values()];
}

/** One that a test has overridden is always there. */
function isPrincipal({ token, provider }: Node): boolean {
  return Boolean(provider.isDefault) && (token === Principal || isPrincipalSubclass(token));
}

function problem(path: readonly string[], principal: string, { method }: Route, hasAuthenticator: boolean): Problem {
  const optional = `@inject(${principal}, { isOptional: true })`;
  const reason = hasAuthenticator
    ? `${method.parent.name}.${method.localName} is open to anonymous callers`
    : 'the app has no Authenticator';
  return {
    message: `${path.at(-1)} needs a ${principal}, but ${reason}`,
    path: [...path, principal],
    fix: hasAuthenticator
      ? `Inject it with ${optional}, or use call.get(${principal}) in the methods that are closed.`
      : `Add provide(Authenticator, { useClass: ... }) to the providers, or inject it with ${optional}.`,
  };
}
