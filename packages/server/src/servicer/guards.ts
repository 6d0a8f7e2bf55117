import type { Token } from '@grpc-di/core';
import { anonymousMarks } from '../auth/allow-anonymous';
import { interceptorMarks } from '../interceptors/intercept';
import type { Binding } from './binding';

/** Those of the servicer and then those of the method, outermost first. */
export function interceptorsOf({ classes, standIns, guards, methods }: Binding, method: string): Token[] {
  const all = [...classes, ...standIns];
  return [
    ...interceptorMarks.on(all, undefined),
    ...(guards?.interceptors ?? []),
    ...interceptorMarks.on(all, method),
    ...(methods?.get(method)?.interceptors ?? []),
  ];
}

/** What is said of the method counts before what is said of its servicer. */
export function allowsAnonymous({ classes, guards, methods }: Binding, method: string): boolean {
  const isMarked = (name?: string): boolean => anonymousMarks.on(classes, name).length > 0;
  return methods?.get(method)?.allowAnonymous ?? (isMarked(method) || (guards?.allowAnonymous ?? isMarked()));
}
