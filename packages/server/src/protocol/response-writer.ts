import { COMPRESSORS, type Encoding, FRAME_HEADER_BYTES, writeFrameHeader } from '@grpc-di/core/internal';
import { LARGE_MESSAGE_BYTES, returnBuffer } from './spare-buffers';

/** A producer waits while this much is on its way out: enough to keep a connection busy, and little to hold. */
const MAX_UNSENT_BYTES = 64 * 1024;

/** Below this, compressing takes less time than handing the work to another thread. */
const COMPRESS_INLINE_BYTES = 16 * 1024;

export interface ResponseSink {
  write(prefix: Buffer | undefined, bytes: Buffer, onSent: () => void): void;
}

export function compress(bytes: Buffer, encoding: Encoding): Buffer | Promise<Buffer> {
  const { inline, threaded } = COMPRESSORS[encoding];
  return bytes.length < COMPRESS_INLINE_BYTES ? inline(bytes) : threaded(bytes);
}

/**
 * Writes one call's responses. Those made in one go leave in one write, as soon as the producer waits for anything,
 * so a lone message is never held back. The only response of a call leaves with its status.
 */
export class ResponseWriter {
  /** Each message, and then whether it is compressed. */
  private batch: (Buffer | boolean)[] | undefined;
  private batchBytes = 0;
  private unsentBytes = 0;
  private wake: (() => void) | undefined;
  private isClosed = false;

  constructor(
    private readonly sink: ResponseSink,
    private readonly streams: boolean,
    /** Zero for messages that are not framed. */
    private readonly headerBytes = FRAME_HEADER_BYTES,
  ) {}

  /** Returns a promise if the producer must wait before the next write. */
  write(bytes: Buffer, encoding: Encoding | undefined): Promise<void> | undefined {
    if (!encoding) return this.enqueue(bytes, false);
    const compressed = compress(bytes, encoding);
    return Buffer.isBuffer(compressed)
      ? this.enqueue(compressed, true)
      : compressed.then((done) => this.enqueue(done, true));
  }

  /** Takes no more, and lets a waiting producer go. Returns what is left to send. */
  close(): Buffer | undefined {
    this.isClosed = true;
    this.wake?.();
    return this.takeBatch();
  }

  private enqueue(bytes: Buffer, isCompressed: boolean): Promise<void> | undefined {
    if (this.isClosed) return undefined;
    if (bytes.length >= LARGE_MESSAGE_BYTES) {
      this.sendLarge(bytes, isCompressed);
    } else {
      if (this.batch) this.batch.push(bytes, isCompressed);
      else this.startBatch(bytes, isCompressed);
      this.batchBytes += this.headerBytes + bytes.length;
    }
    if (!this.streams || this.unsentBytes + this.batchBytes < MAX_UNSENT_BYTES) return undefined;
    this.flush();
    return new Promise((resolve) => (this.wake = resolve));
  }

  private startBatch(bytes: Buffer, isCompressed: boolean): void {
    this.batch = [bytes, isCompressed];
    if (this.streams) process.nextTick(() => this.flush());
  }

  private takeBatch(): Buffer | undefined {
    const { batch, headerBytes } = this;
    if (!batch) return undefined;
    const joined = Buffer.allocUnsafe(this.batchBytes);
    for (let index = 0, offset = 0; index < batch.length; index += 2) {
      const bytes = batch[index] as Buffer;
      if (headerBytes) writeFrameHeader(joined, offset, bytes.length, batch[index + 1] as boolean);
      joined.set(bytes, offset + headerBytes);
      offset += headerBytes + bytes.length;
    }
    this.batch = undefined;
    this.batchBytes = 0;
    return joined;
  }

  private flush(): void {
    const joined = this.takeBatch();
    if (joined) this.send(undefined, joined);
  }

  /** With no copy, which putting the header in front would take. */
  private sendLarge(bytes: Buffer, isCompressed: boolean): void {
    this.flush();
    const header = this.headerBytes ? Buffer.allocUnsafe(this.headerBytes) : undefined;
    if (header) writeFrameHeader(header, 0, bytes.length, isCompressed);
    this.send(header, bytes);
  }

  private send(header: Buffer | undefined, bytes: Buffer): void {
    this.unsentBytes += bytes.length;
    this.sink.write(header, bytes, () => {
      this.unsentBytes -= bytes.length;
      returnBuffer(bytes);
      if (this.unsentBytes < MAX_UNSENT_BYTES) this.wake?.();
    });
  }
}
