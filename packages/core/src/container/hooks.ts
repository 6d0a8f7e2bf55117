import { types } from 'node:util';
import './dispose-symbols';

/**
 * Stubs, servicers and fakes have a method for each RPC, and an RPC may be called Dispose or Then. They list those
 * method names under this key, as a `ReadonlySet<string>`, and the container leaves such methods alone.
 */
export const RPC_NAMES = Symbol('rpc names');

type Hook = (this: unknown) => unknown;

export type RpcNames = ReadonlySet<string> | undefined;

type Members = Record<string | symbol, unknown> & { [RPC_NAMES]?: RpcNames };

export interface Hooks {
  readonly start: Hook | undefined;
  readonly stop: Hook | undefined;
  readonly dispose: Hook | undefined;
}

/** The RPCs of a token that is a stub or servicer class. They hold for whatever stands in for it, a plain object too. */
export function rpcNamesOf(token: unknown): RpcNames {
  return (token as { prototype?: Members }).prototype?.[RPC_NAMES];
}

/** An instance's lifecycle methods, or `undefined` if it has none. Of several ways to dispose, one is taken. */
export function hooksOf(instance: unknown, rpcs: RpcNames): Hooks | undefined {
  if (!isObject(instance)) return undefined;
  const start = hook(instance, 'onStart', instance.onStart, rpcs);
  const stop = hook(instance, 'onStop', instance.onStop, rpcs);
  const bySymbol = instance[Symbol.asyncDispose] ?? instance[Symbol.dispose];
  const dispose =
    typeof bySymbol === 'function' ? (bySymbol as Hook) : hook(instance, 'dispose', instance.dispose, rpcs);
  return start || stop || dispose ? { start, stop, dispose } : undefined;
}

export function isPromiseLike(value: unknown, rpcs?: RpcNames): value is PromiseLike<unknown> {
  if (rpcs && types.isPromise(value)) return true;
  return isObject(value) && hook(value, 'then', value.then, rpcs) !== undefined;
}

function hook(instance: Members, name: string, member: unknown, rpcs: RpcNames): Hook | undefined {
  return typeof member === 'function' && !instance[RPC_NAMES]?.has(name) && !rpcs?.has(name)
    ? (member as Hook)
    : undefined;
}

export function isObject(value: unknown): value is Members {
  return (typeof value === 'object' && value !== null) || typeof value === 'function';
}
