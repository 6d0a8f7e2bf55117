// tsyringe can resolve a token but cannot say how it would, and the graph check needs to know without building.
// Everything private of tsyringe that this takes is in this file.
import 'reflect-metadata';
import { type Lifecycle, type Provider, container } from 'tsyringe';
import * as dependencyContainer from 'tsyringe/dist/cjs/dependency-container';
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

const registrations = mapOrWarn<Token, Registration[]>(
  (container as { _registry?: { _registryMap?: unknown } })._registry?._registryMap,
);
const parameterTypes = mapOrWarn<Class, unknown>(dependencyContainer.typeInfo);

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

function mapOrWarn<K, V>(candidate: unknown): ReadonlyMap<K, V> {
  if (candidate instanceof Map) return candidate as Map<K, V>;
  process.emitWarning(
    'grpc-di cannot read the decorators of this version of tsyringe. ' +
      'Install tsyringe 4.10, or list every class with provide(Class, { useClass, scope }).',
  );
  return new Map();
}
