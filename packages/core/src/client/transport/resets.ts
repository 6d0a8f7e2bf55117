import { type ClientHttp2Session, type ClientHttp2Stream, constants } from 'node:http2';
import { addAbortSignal } from 'node:stream';
import { runInCall } from '../../rpc/current-call';
import { DataPause, MINDS_LATE_FRAMES } from './data-pause';

// A server on nghttp2, as Node's are, hangs up on all calls after 1,000 resets, and forgives 33 a second.
const BURST = 900;
const PER_MS = 30 / 1000;

/** How long a server gets to end a stream by itself, which takes no reset. */
const LINGER_MS = 250;

/** Resets one connection's unwanted streams, at a pace that does not end the connection. */
export class Resets {
  /** The streams that are still open, though their calls are over. */
  private readonly held = new Set<ClientHttp2Stream>();
  private readonly due = new Set<ClientHttp2Stream>();
  private readonly pause: DataPause | undefined;
  private allowance = BURST;
  private countedAt = performance.now();
  private isBusy = false;

  constructor(
    session: ClientHttp2Session,
    /** In memory nothing is in flight, so there is nothing to wait for. */
    private readonly isInMemory: boolean,
    private readonly onChange: () => void,
  ) {
    this.pause = MINDS_LATE_FRAMES && !isInMemory ? new DataPause(session) : undefined;
  }

  get heldStreams(): number {
    return this.held.size;
  }

  /** Whether new calls should go elsewhere, and leave the rest of the allowance to those that are here. */
  get isRunningOut(): boolean {
    return this.allowance - this.due.size < BURST / 2;
  }

  add(stream: ClientHttp2Stream, willEnd: boolean): void {
    if (!this.pause && (!willEnd || this.isInMemory) && this.spend(stream)) return reset(stream);
    runInCall(undefined, () => {
      const timer = willEnd ? setTimeout(() => this.enqueue(stream), LINGER_MS).unref() : undefined;
      this.held.add(stream);
      stream.once('close', () => {
        clearTimeout(timer);
        this.due.delete(stream);
        if (this.held.delete(stream)) this.onChange();
      });
      if (!willEnd) this.enqueue(stream);
    });
  }

  private enqueue(stream: ClientHttp2Stream): void {
    this.due.add(stream);
    if (this.isRunningOut) this.onChange();
    if (!this.isBusy) void this.workOff();
  }

  private async workOff(): Promise<void> {
    this.isBusy = true;
    while (this.due.size > 0) {
      await (this.pause ? this.pause.during(() => this.resetDue()) : this.resetDue());
      if (this.allowance < 2) await new Promise((resolve) => setTimeout(resolve, 100).unref());
    }
    this.isBusy = false;
  }

  /** Resolves when the resets have left. */
  private resetDue(): Promise<unknown> {
    const closing: Promise<unknown>[] = [];
    for (const stream of this.due) {
      if (!this.spend(stream)) break;
      this.due.delete(stream);
      closing.push(new Promise((resolve) => stream.once('close', resolve)));
      reset(stream);
    }
    return Promise.all(closing);
  }

  private spend(stream: ClientHttp2Stream): boolean {
    const now = performance.now();
    this.allowance = Math.min(BURST, this.allowance + (now - this.countedAt) * PER_MS);
    this.countedAt = now;
    // Our own side then has the same allowance, for the headers and trailers that are still to come.
    const cost = this.pause && !stream.readableDidRead ? 2 : 1;
    if (this.allowance < cost) return false;
    this.allowance -= cost;
    return true;
  }
}

/** `close()` ends an unfinished upload normally before it resets it, so that a server takes half for the whole. */
function reset(stream: ClientHttp2Stream): void {
  if (stream.writableEnded) stream.close(constants.NGHTTP2_CANCEL);
  else addAbortSignal(AbortSignal.abort(), stream);
}
