import type { Class, Token } from '@grpc-di/core';
import { isToken } from '@grpc-di/core/internal';
import { Marks } from '../servicer/marks';
import type { ServerInterceptor } from './server-interceptor';

export const interceptorMarks = new Marks<Token>('intercept');

/** Runs interceptors around every method of a servicer, or around one. The first is outermost. */
export function intercept(
  ...interceptors: Token<ServerInterceptor>[]
): (target: Class | object | undefined, member?: string | object) => void {
  if (!interceptors.every(isToken)) {
    throw new TypeError('@intercept() takes interceptor classes. If it has them, look for a circular import.');
  }
  return interceptorMarks.decorate(interceptors);
}
