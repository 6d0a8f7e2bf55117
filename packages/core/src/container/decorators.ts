// tsyringe refuses to load without the polyfill, so users need not remember it.
import 'reflect-metadata';
import * as tsyringe from 'tsyringe';
import type { Class, Token } from './token';

/** One instance per app. */
export function singleton(): (target: Class) => void {
  return tsyringe.singleton() as (target: Class) => void;
}

/** One instance per call, disposed when the call ends. */
export function callScoped(): (target: Class) => void {
  return tsyringe.scoped(tsyringe.Lifecycle.ContainerScoped) as (target: Class) => void;
}

/** A new instance for everything that depends on it, disposed with that dependent's scope. */
export function injectable(): (target: Class) => void {
  return tsyringe.injectable() as (target: Class) => void;
}

/** Names a parameter's token, where its type is not one. With `isOptional`, no provider means `undefined`. */
export function inject(token: Token, options?: { isOptional?: boolean }): ParameterDecorator {
  return tsyringe.inject(token as tsyringe.InjectionToken, options);
}

/** Gives a parameter every provider of a token, in the order listed. With `isOptional`, there may be none. */
export function injectAll(token: Token, options?: { isOptional?: boolean }): ParameterDecorator {
  return tsyringe.injectAll(token as tsyringe.InjectionToken, options);
}
