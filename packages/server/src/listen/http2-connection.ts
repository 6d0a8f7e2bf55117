import type { ServerHttp2Session } from 'node:http2';
import type { Duplex } from 'node:stream';
import { Connection } from './connection';
import type { ConnectionTimers } from './connection-settings';
import { ResetBudget } from './reset-budget';

/** This costs no memory: Node renews a connection's window as data arrives, and only a stream's waits for its reader. */
const CONNECTION_WINDOW_BYTES = 4 * 1024 * 1024;

/** What Node reports of a peer that has named no limit. */
const ANY_HEADER_BYTES = 2 ** 32 - 1;

export class Http2Connection extends Connection {
  isCut = false;
  private readonly resets = new ResetBudget();
  /** Those who wait for the round trip after the one that is under way. Absent if none is. */
  private waiting: (() => void)[] | undefined;

  constructor(
    socket: Duplex,
    readonly session: ServerHttp2Session,
    windowBytes: number,
    limits: ConnectionTimers | undefined,
  ) {
    super(socket, limits);
    session.once('connect', () => {
      if (!session.destroyed) session.setLocalWindowSize(Math.max(windowBytes, CONNECTION_WINDOW_BYTES));
    });
    if (!limits) return;
    const silence = this.after(limits.greetingMs, () => this.cut());
    session.once('remoteSettings', () => this.cancel(silence));
    this.keepAlive(limits);
  }

  override get maxHeaderBytes(): number | undefined {
    const announced = this.session.remoteSettings?.maxHeaderListSize;
    return announced === ANY_HEADER_BYTES ? undefined : announced;
  }

  /** After a bare `goaway()`, Node would still serve calls that their caller is told were refused, and so sends again. */
  retire(): void {
    this.session.close();
  }

  override cut(): void {
    this.isCut = true;
    this.session.destroy();
    // The session writes its goodbye first, and would then wait for as long as the peer does not read.
    process.nextTick(() => super.cut());
  }

  /** A peer that cancels a lot is asked to move to a new connection, before nghttp2 would fail every call on this one. */
  onReset(): void {
    if (!this.resets.spend()) this.retire();
  }

  /** Calls back once everything that the peer has sent so far has arrived. Callers share pings: Node allows only ten. */
  afterRoundTrip(callback: () => void): void {
    if (this.waiting) this.waiting.push(callback);
    else this.ping([callback]);
  }

  private ping(callbacks: readonly (() => void)[]): void {
    const { session } = this;
    const next: (() => void)[] = (this.waiting = []);
    const done = (): void => {
      if (next.length > 0) this.ping(next);
      else this.waiting = undefined;
      for (const callback of callbacks) callback();
    };
    if (session.destroyed) process.nextTick(done);
    // Node refuses to ping a connection that is draining. An empty SETTINGS frame is acknowledged just the same.
    else if (session.closed) session.settings({}, done);
    else session.ping(done);
  }

  private keepAlive({ keepaliveMs, keepaliveTimeoutMs }: ConnectionTimers): void {
    const interval = this.after(keepaliveMs, () => {
      const silence = this.after(keepaliveTimeoutMs, () => this.cut());
      this.afterRoundTrip(() => {
        this.cancel(silence);
        if (!this.session.destroyed) interval?.refresh();
      });
    });
  }
}
