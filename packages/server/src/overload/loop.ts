import { performance } from 'node:perf_hooks';
import { clearImmediate, clearTimeout, setImmediate, setTimeout } from 'node:timers';
import { runInCall } from '@grpc-di/core/internal';

/** The event loop, as the overload logic sees it. Tests give it one that they drive by hand. */
export interface Loop {
  now(): number;
  /** How long it has slept in all. */
  idleMs(): number;
  /** Calls back at the end of this turn. With nothing else to do, the loop first sleeps, unless `hurries`. */
  atTurnEnd(callback: () => void, hurries: boolean): void;
  /** Makes sure that a turn ends within `ms`. A later call replaces an earlier one. */
  wakeIn(ms: number): void;
  /** Forgets both. */
  cancel(): void;
}

export class NodeLoop implements Loop {
  /** Deno does not. */
  static readonly tellsIdleTime = typeof performance.nodeTiming?.idleTime === 'number';
  private readonly timing = performance.nodeTiming;
  private immediate: NodeJS.Immediate | undefined;
  private alarm: NodeJS.Timeout | undefined;

  now(): number {
    return performance.now();
  }

  idleMs(): number {
    return this.timing.idleTime;
  }

  atTurnEnd(callback: () => void, hurries: boolean): void {
    if (this.immediate) clearImmediate(this.immediate);
    // Outside of any call, which it would otherwise keep alive.
    this.immediate = runInCall(undefined, () => setImmediate(callback));
    if (!hurries) this.immediate.unref();
  }

  wakeIn(ms: number): void {
    clearTimeout(this.alarm);
    // After its timers, the loop would go back to sleep before the turn had ended.
    this.alarm = setTimeout(() => this.immediate?.ref(), ms);
  }

  cancel(): void {
    if (this.immediate) clearImmediate(this.immediate);
    clearTimeout(this.alarm);
  }
}
