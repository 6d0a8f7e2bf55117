import { type ParameterDescriptor, isDelayed, parameterDescriptors } from './tsyringe-internals';
import type { Need } from './node';
import type { Dependency, Source } from './recipe';
import { type Class, type Token, isToken } from './token';

/** A parameter whose token cannot be told, and why. */
export interface Unreadable {
  readonly position: number;
  readonly reason: 'no metadata' | 'undefined' | 'not a class';
  /** The class that declares the constructor; absent for a factory. */
  readonly owner?: Class;
}

// What the compiler records for a type that has no class at run time.
const ERASED_TYPES = new Set<unknown>([Object, String, Number, Boolean, Array, Function, Promise, Symbol, BigInt]);

/** What each parameter of a provider's constructor or factory asks for. */
export function needsOf(source: Source): (Need | Unreadable)[] {
  if (source.kind === 'class') return constructorNeeds(source.class);
  if (source.kind === 'factory') return source.inject.map(factoryNeed);
  return source.kind === 'alias' ? [{ token: source.target, delayed: source.delayed }] : [];
}

function factoryNeed(dependency: Dependency, position: number): Need | Unreadable {
  if (isToken(dependency)) return { token: dependency };
  if (!isToken(dependency?.token)) return { position, reason: 'undefined' };
  const { token, all, isOptional } = dependency as { token: Token; all?: boolean; isOptional?: boolean };
  return { token, all, optional: all || isOptional };
}

function constructorNeeds(target: Class): (Need | Unreadable)[] {
  const owner = constructorOwner(target);
  if (!owner) return [];
  const types = Reflect.getOwnMetadata('design:paramtypes', owner) as unknown[] | undefined;
  const descriptors = parameterDescriptors(owner) ?? {};
  const count = Math.max(owner.length, types?.length ?? 0, ...Object.keys(descriptors).map((key) => Number(key) + 1));
  return Array.from({ length: count }, (_, position): Need | Unreadable => {
    const descriptor = descriptors[position];
    if (descriptor) return describedNeed(descriptor) ?? { position, reason: 'undefined', owner };
    const type = types?.[position];
    const hasDefault = position >= owner.length;
    if (isToken(type) && !ERASED_TYPES.has(type)) return { token: type, optional: hasDefault };
    if (hasDefault) return {};
    return { position, reason: !types ? 'no metadata' : type === undefined ? 'undefined' : 'not a class', owner };
  });
}

function describedNeed(descriptor: ParameterDescriptor): Need | undefined {
  const delayed = isDelayed(descriptor.token) ? descriptor.token : undefined;
  const token = delayed ? delayed.wrap() : descriptor.token;
  if (!isToken(token)) return undefined;
  const transform = descriptor.transform
    ? { token: descriptor.transform, args: descriptor.transformArgs ?? [] }
    : undefined;
  return { token, all: descriptor.multiple, optional: descriptor.isOptional, delayed, transform };
}

/** The class whose constructor receives the arguments: the target, or the ancestor that it inherits one from. */
function constructorOwner(target: Class): Class | undefined {
  for (let owner = target; owner !== Function.prototype; owner = Object.getPrototypeOf(owner) as Class) {
    if (Reflect.hasOwnMetadata('design:paramtypes', owner) || parameterDescriptors(owner)) return owner;
    const source = Function.prototype.toString.call(owner);
    // Bases such as EventEmitter and Map take optional arguments that are not dependencies.
    if (owner !== target && !source.startsWith('class')) return undefined;
    if (owner.length > 0) return owner;
    if (callsSuperItself(source)) return undefined;
  }
  return undefined;
}

/** The compiler, mixins and `@autoInjectable` write constructors that only pass their arguments on. */
function callsSuperItself(source: string): boolean {
  const forwards = /\bconstructor\s*\(\s*\.\.\.|\bsuper\s*\(\s*\.\.\.arguments\b/.test(source);
  return !forwards && /(?<![.\w$])constructor\s*\(/.test(source) && /\bsuper\s*\(/.test(source);
}
