import './dispose-symbols';

/**
 * Stubs, servicers and fakes have a method for each RPC, and an RPC may be called Dispose or Then. They list those
 * method names under this key, as a `ReadonlySet<string>`, and the container leaves such methods alone.
 */
export const RPC_NAMES = Symbol('rpc names');

type Hook = (this: unknown) => unknown;

type Members = Record<string | symbol, unknown> & { [RPC_NAMES]?: ReadonlySet<string> };

export interface Hooks {
  readonly start: Hook | undefined;
  readonly stop: Hook | undefined;
  readonly dispose: Hook | undefined;
}

/** An instance's lifecycle methods, or `undefined` if it has none. Of several ways to dispose, one is taken. */
export function hooksOf(instance: unknown): Hooks | undefined {
  if (!isObject(instance)) return undefined;
  const start = hook(instance, 'onStart', instance.onStart);
  const stop = hook(instance, 'onStop', instance.onStop);
  const bySymbol = instance[Symbol.asyncDispose] ?? instance[Symbol.dispose];
  const dispose = typeof bySymbol === 'function' ? (bySymbol as Hook) : hook(instance, 'dispose', instance.dispose);
  return start || stop || dispose ? { start, stop, dispose } : undefined;
}

export function isPromiseLike(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && hook(value, 'then', value.then) !== undefined;
}

function hook(instance: Members, name: string, member: unknown): Hook | undefined {
  return typeof member === 'function' && !instance[RPC_NAMES]?.has(name) ? (member as Hook) : undefined;
}

export function isObject(value: unknown): value is Members {
  return (typeof value === 'object' && value !== null) || typeof value === 'function';
}
