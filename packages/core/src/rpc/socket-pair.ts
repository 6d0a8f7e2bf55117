import { Duplex } from 'node:stream';

/** One end of a connection that exists only in memory. HTTP/2's flow control bounds what is in between. */
class MemorySocket extends Duplex {
  peer!: MemorySocket;

  constructor() {
    super({ allowHalfOpen: false });
  }

  /** There is nothing here that could keep a process alive, but Deno's HTTP/2 asks all the same. */
  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }

  override _read(): void {
    // The peer pushes.
  }

  override _writev(chunks: { chunk: Buffer }[], done: () => void): void {
    this.deliver(chunks.length === 1 ? chunks[0]!.chunk : Buffer.concat(chunks.map(({ chunk }) => chunk)));
    done();
  }

  override _final(done: () => void): void {
    this.deliver(null);
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    // As with a real socket, what was written before still arrives.
    later(() => this.peer.destroy());
    done(error);
  }

  private deliver(bytes: Buffer | null): void {
    later(() => this.peer.destroyed || this.peer.push(bytes));
  }
}

/** HTTP/2 must not be entered again while it writes. A promise, since fake timers replace every other way to wait. */
function later(work: () => unknown): void {
  void Promise.resolve().then(work);
}

export function socketPair(): [Duplex, Duplex] {
  const [near, far] = [new MemorySocket(), new MemorySocket()];
  near.peer = far;
  far.peer = near;
  return [near, far];
}
