import { AsyncLocalStorage } from 'node:async_hooks';
import { isPromiseLike } from './hooks';
import type { Node } from './node';

/** A singleton whose `onStart` is at work. */
export interface Startup {
  readonly node: Node;
  /** The instance, for the work that the hook itself does. */
  reveal(): unknown;
  /** Lets those who wait for the instance go on, though the hook has not ended. */
  release(): void;
}

interface Context {
  readonly startup: Startup;
  readonly outer: Context | undefined;
}

/** Knows which `onStart` hooks the running code is part of. Such code cannot wait for them, or it would for good. */
export class Startups {
  private readonly running = new Set<Startup>();
  private readonly storage = new AsyncLocalStorage<Context>();

  get isIdle(): boolean {
    return this.running.size === 0;
  }

  ofCaller(): Startup[] {
    const found: Startup[] = [];
    for (let context = this.storage.getStore(); context; context = context.outer) {
      if (this.running.has(context.startup)) found.push(context.startup);
    }
    return found;
  }

  /** Returns a promise only if the hook did. */
  run(startup: Startup, hook: () => unknown): Promise<unknown> | undefined {
    const end = (): void => {
      this.running.delete(startup);
      // A storage that is left enabled slows down every promise in the process.
      if (this.isIdle) this.storage.disable();
    };
    let result: unknown;
    this.running.add(startup);
    try {
      result = this.storage.run({ startup, outer: this.storage.getStore() }, hook);
    } finally {
      if (!isPromiseLike(result)) end();
    }
    return isPromiseLike(result) ? Promise.resolve(result).finally(end) : undefined;
  }
}
