import { AsyncLocalStorage } from 'node:async_hooks';
import { runInCall } from '../rpc/current-call';

/** An app's start or its stop. Knows its own hooks, which must not wait for it. */
export class Phase {
  readonly done: Promise<void>;
  private readonly storage = new AsyncLocalStorage<true>();
  private isOver = false;

  constructor(work: () => Promise<void>) {
    // Outside any call, or the timers and sockets of singletons would carry that call for good.
    const running = runInCall(undefined, () => this.storage.run(true, work));
    this.done = running.finally(() => {
      this.isOver = true;
      // A storage that is left enabled slows down every promise in the process.
      this.storage.disable();
    });
  }

  /** Whether the phase is still going on, and the running code is part of it. */
  get isCaller(): boolean {
    return !this.isOver && this.storage.getStore() === true;
  }
}
