import type { Class } from '@grpc-di/core';
import { Marks } from '../servicer/marks';

const marks = new Marks<true>();

/** Opens a method, or every method of a servicer, to callers that the `Authenticator` does not know. */
export function allowAnonymous(): (target: Class | object, method?: string) => void {
  return (target, method) => marks.add(target, method, [true]);
}

export function allowsAnonymous(classes: readonly Class[], method: string): boolean {
  return marks.on(classes, method).length > 0;
}
