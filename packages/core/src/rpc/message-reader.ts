import type { Message } from '@bufbuild/protobuf';

/** The transport's side of a {@link MessageReader}. */
export interface MessageSource {
  /** Asks for one more message. It may be pushed before this returns. */
  read(): void;
  /** The consumer left its loop before the end. */
  abandon(): void;
}

interface Waiter {
  resolve(result: IteratorResult<Message, undefined>): void;
  reject(error: unknown): void;
}

const DONE: IteratorReturnResult<undefined> = Object.freeze({ done: true, value: undefined });

/** A call's incoming messages. It asks for each only when the consumer does, so a paused consumer stalls the sender. */
export class MessageReader implements AsyncIterableIterator<Message, undefined> {
  /** At most one, since none is asked for while one waits here. */
  private arrived: Message | undefined;
  private readonly waiters: Waiter[] = [];
  private isReading = false;
  private isEnded = false;
  private failure: Error | undefined;

  constructor(private readonly source: MessageSource) {}

  push(message: Message): void {
    this.isReading = false;
    if (this.isEnded) return;
    const waiter = this.waiters.length > 0 && this.waiters.shift();
    if (!waiter) return void (this.arrived = message);
    waiter.resolve({ value: message, done: false });
    if (this.waiters.length > 0) this.read();
  }

  /** No more will come. One that has arrived is still handed out, and then the failure, if any, is thrown. */
  end(failure?: Error): void {
    if (this.isEnded) return;
    this.isEnded = true;
    this.failure = failure;
    for (const waiter of this.waiters.splice(0)) {
      if (failure) waiter.reject(failure);
      else waiter.resolve(DONE);
    }
  }

  next(): Promise<IteratorResult<Message, undefined>> {
    if (!this.arrived && !this.isEnded) this.read();
    const value = this.arrived;
    this.arrived = undefined;
    // In this order the keys give V8's own shape for a result, which it need not search for a `then`.
    if (value) return Promise.resolve({ value, done: false });
    if (this.isEnded) return this.failure ? Promise.reject(this.failure) : Promise.resolve(DONE);
    return new Promise((resolve, reject) => this.waiters.push({ resolve, reject }));
  }

  return(): Promise<IteratorResult<Message, undefined>> {
    this.arrived = undefined;
    if (!this.isEnded) {
      this.end();
      this.source.abandon();
    }
    return Promise.resolve(DONE);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  private read(): void {
    if (this.isReading) return;
    this.isReading = true;
    this.source.read();
  }
}
