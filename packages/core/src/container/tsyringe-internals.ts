// tsyringe can resolve a token but cannot say how it would, and the graph check needs to know without building.
// Everything private of tsyringe that this takes is in this file.
import 'reflect-metadata';
import { type DependencyContainer, Lifecycle, type Provider, container, inject, injectable } from 'tsyringe';
import type { Class, Token } from './token';

export interface Registration {
  readonly provider: Provider;
  readonly options: { readonly lifecycle: Lifecycle };
}

/** What `@inject` and its relatives record for a parameter. */
export interface ParameterDescriptor {
  readonly token: unknown;
  readonly multiple?: boolean;
  readonly isOptional?: boolean;
  readonly transform?: Token;
  readonly transformArgs?: readonly unknown[];
}

/** What `delay()` returns. */
export interface Delayed {
  readonly wrap: () => Token;
  createProxy(create: () => unknown): unknown;
}

// Each is tried on a class of our own, since a map that is there may still hold something else, or be another copy's.
const registrations = readOrWarn(() => {
  class Probe {}
  const child = container.createChildContainer().register(Probe, Probe, { lifecycle: Lifecycle.Singleton });
  const { provider, options } = registryOf(child).get(Probe)?.[0] ?? {};
  return provider && 'useClass' in provider && options?.lifecycle === Lifecycle.Singleton && registryOf(container);
});

const parameterTypes = readOrWarn(() => {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- An import that fails could not be caught.
  const { typeInfo } = require('tsyringe/dist/cjs/dependency-container') as { typeInfo: Map<Class, unknown> };
  class Probe {}
  inject('probe')(Probe, undefined, 0);
  injectable()(Probe);
  return typeInfo.delete(Probe) && parameterDescriptors(Probe)?.[0]?.token === 'probe' && typeInfo;
});

/** What decorators and `container.register` have put on the global container for a token. */
export function globalRegistrations(token: Token): readonly Registration[] {
  return registrations.get(token) ?? [];
}

export function isDecorated(token: Token): token is Class {
  return parameterTypes.has(token as Class);
}

export function decoratedClasses(): Iterable<Class> {
  return parameterTypes.keys();
}

export function parameterDescriptors(target: object): Record<number, ParameterDescriptor> | undefined {
  return Reflect.getOwnMetadata('injectionTokens', target) as Record<number, ParameterDescriptor> | undefined;
}

export function isDelayed(value: unknown): value is Delayed {
  return typeof value === 'object' && value !== null && 'createProxy' in value && 'wrap' in value;
}

function registryOf(owner: DependencyContainer): Map<Token, Registration[]> {
  return (owner as unknown as { _registry: { _registryMap: Map<Token, Registration[]> } })._registry._registryMap;
}

function readOrWarn<K, V>(read: () => Map<K, V> | false | undefined): ReadonlyMap<K, V> {
  try {
    const map = read();
    if (map) return map;
  } catch {
    // The warning says all that a user can act on.
  }
  process.emitWarning(
    'grpc-di cannot read the decorators of this version of tsyringe. ' +
      'Install tsyringe 4.10, or list every class with provide(Class, { useClass, scope }).',
  );
  return new Map();
}
