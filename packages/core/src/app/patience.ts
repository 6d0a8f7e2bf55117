/** When a hook that is still at work gets named in the log. */
const SLOW_MS = 3000;

/** How long an app waits for its hooks, and what it says meanwhile. */
export class Patience {
  constructor(
    private readonly stopTimeoutMs: number,
    private readonly warn: (message: string) => void,
  ) {}

  /** Returns the function to call once `what` has ended. */
  watch(what: string | (() => string), advice: string): () => void {
    const warn = (): void =>
      this.warn(`Still waiting for ${typeof what === 'string' ? what : what()} after ${SLOW_MS / 1000} s${advice}`);
    const timer = setTimeout(warn, SLOW_MS);
    return () => clearTimeout(timer);
  }

  async waitAtStop(running: Promise<unknown>, what: () => string, hasOwnLimit = false): Promise<unknown> {
    const limitMs = hasOwnLimit ? Infinity : this.stopTimeoutMs;
    const unwatch = this.watch(what, limitMs === Infinity && !hasOwnLimit ? '. stopTimeoutMs would set a limit.' : '');
    try {
      return await orAfter(limitMs, running, () => {
        throw new Error(`Passed over ${what()}, which had not ended after the stopTimeoutMs of ${limitMs} ms`);
      });
    } finally {
      unwatch();
    }
  }
}

/** The outcome of `running`, or that of `expire` if it takes longer than `ms`. */
export function orAfter<T>(ms: number, running: Promise<T>, expire: () => T): Promise<T> {
  if (ms === Infinity) return running;
  let timer: NodeJS.Timeout;
  const expired = new Promise((resolve) => (timer = setTimeout(resolve, ms))).then(expire);
  return Promise.race([running, expired]).finally(() => clearTimeout(timer));
}
