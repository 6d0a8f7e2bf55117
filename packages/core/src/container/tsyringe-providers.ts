import { type Registration, globalRegistrations, isDecorated, isDelayed } from './tsyringe-internals';
import { type DependencyContainer, Lifecycle, container } from 'tsyringe';
import type { Recipe, Scope, ScopeView } from './recipe';
import type { Class, Token } from './token';

const SCOPE_BY_LIFECYCLE: Record<Lifecycle, Scope> = {
  [Lifecycle.Singleton]: 'singleton',
  [Lifecycle.ContainerScoped]: 'call',
  [Lifecycle.ResolutionScoped]: 'transient',
  [Lifecycle.Transient]: 'transient',
};

/** The providers that tsyringe's decorators declare for a token. Only recipes are taken, never its instances. */
export function decoratorProviders(token: Token): Recipe[] {
  const registered = globalRegistrations(token).map((registration) => toProvider(token, registration));
  if (registered.length > 1 && registered.every(({ source }) => source.kind === 'class' && source.class === token)) {
    // Two decorators on one class, such as @servicer and @callScoped, describe one provider.
    return [registered.find(({ scope }) => scope === 'call') ?? registered[0]!];
  }
  if (registered.length > 0 || !isDecorated(token)) return registered;
  return [{ token, source: { kind: 'class', class: token }, scope: 'transient' }];
}

function toProvider(token: Token, { provider, options: { lifecycle } }: Registration): Recipe {
  const lifetime = { scope: SCOPE_BY_LIFECYCLE[lifecycle], perResolution: lifecycle === Lifecycle.ResolutionScoped };
  if ('useValue' in provider) return { token, source: { kind: 'value', value: provider.useValue } };
  if ('useFactory' in provider) {
    return { token, source: { kind: 'lookup', read: (scope) => provider.useFactory(asContainer(scope)) }, ...lifetime };
  }
  const declared: unknown = 'useToken' in provider ? provider.useToken : provider.useClass;
  if (isDelayed(declared)) {
    return { token, source: { kind: 'alias', target: declared.wrap(), delayed: declared }, ...lifetime };
  }
  if ('useToken' in provider) return { token, source: { kind: 'alias', target: declared as Token }, ...lifetime };
  return { token, source: { kind: 'class', class: declared as Class }, ...lifetime };
}

// One for each scope, since instancePerContainerCachingFactory caches by it.
const containers = new WeakMap<ScopeView, DependencyContainer>();

/** A tsyringe factory is handed a container. This one resolves from the app, so overrides and scopes apply. */
function asContainer(scope: ScopeView): DependencyContainer {
  const view =
    containers.get(scope) ??
    Object.assign(Object.create(container) as DependencyContainer, {
      resolve: (token: Token) => scope.get(token),
      resolveAll: (token: Token) => scope.getAll(token),
      isRegistered: (token: Token) => scope.graph.all(token).length > 0,
    });
  containers.set(scope, view);
  return view;
}
