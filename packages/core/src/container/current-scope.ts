import { AsyncLocalStorage } from 'node:async_hooks';
import type { Token } from './token';

/** The call on whose behalf code runs. A symbol stands for work that is no call, but that its app must recognise. */
export type Current = { get(token: Token): unknown } | symbol | undefined;

const KEY = Symbol.for('grpc-di.current-call');

/** One for the process, so that a linked library with a copy of this package sees the same call. */
export const currentScope: AsyncLocalStorage<Current> = ((globalThis as { [KEY]?: AsyncLocalStorage<Current> })[KEY] ??=
  new AsyncLocalStorage());
