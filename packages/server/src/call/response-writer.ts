import type { ServerHttp2Stream } from 'node:http2';
import { COMPRESSORS, type Encoding, FRAME_HEADER_BYTES, writeFrameHeader } from '@grpc-di/core/internal';
import { FrameBatch, type GrpcCall, acceptsFrameBatches } from '../transport/grpc-js-internals';
import { LARGE_MESSAGE_BYTES, returnBuffer } from './spare-buffers';

/** A producer waits while this much is on its way out: enough to keep a connection busy, and little to hold. */
const MAX_UNSENT_BYTES = 64 * 1024;

/** Below this, compressing takes less time than handing the work to another thread. */
const COMPRESS_INLINE_BYTES = 16 * 1024;

/**
 * Writes one call's responses. Those made in one go leave in one write, as soon as the producer waits for anything,
 * so a lone message is never held back.
 */
export class ResponseWriter {
  private batch: FrameBatch | undefined;
  private unsentBytes = 0;
  private wake: (() => void) | undefined;
  private isClosed = false;

  constructor(
    private readonly call: GrpcCall,
    private readonly stream: ServerHttp2Stream | undefined,
    private readonly streams: boolean,
  ) {}

  /** Returns a promise if the producer must wait before the next write. */
  write(bytes: Buffer, encoding: Encoding | undefined): Promise<void> | undefined {
    if (!encoding) return this.enqueue(bytes, false);
    const { inline, threaded } = COMPRESSORS[encoding];
    if (bytes.length < COMPRESS_INLINE_BYTES) return this.enqueue(inline(bytes), true);
    return threaded(bytes).then((compressed) => this.enqueue(compressed, true));
  }

  /** Sends what is batched, takes no more, and lets a waiting producer go: grpc-js never would after a cancel. */
  close(): void {
    this.flush();
    this.isClosed = true;
    this.wake?.();
  }

  private enqueue(bytes: Buffer, compressed: boolean): Promise<void> | undefined {
    if (this.isClosed) return undefined;
    if (this.stream && bytes.length >= LARGE_MESSAGE_BYTES) {
      this.sendLarge(this.stream, bytes, compressed);
    } else if (compressed || (this.streams && acceptsFrameBatches(this.call))) {
      if (!this.batch && this.streams) process.nextTick(() => this.flush());
      (this.batch ??= new FrameBatch()).add({ bytes, compressed });
    } else {
      this.send(bytes);
    }
    if (!this.streams || this.unsentBytes + (this.batch?.byteLength ?? 0) < MAX_UNSENT_BYTES) return undefined;
    this.flush();
    return new Promise((resolve) => (this.wake = resolve));
  }

  private flush(): void {
    const { batch } = this;
    this.batch = undefined;
    if (batch) this.send(batch);
  }

  private send(message: Buffer | FrameBatch): void {
    this.call.sendMessage(message, this.count(message.byteLength));
  }

  /** grpc-js would copy all of it, to put the frame's header in front. */
  private sendLarge(stream: ServerHttp2Stream, bytes: Buffer, compressed: boolean): void {
    this.flush();
    const onSent = this.count(bytes.length);
    // The producer then waits until the call hears of its end.
    if (stream.closed || stream.destroyed) return;
    const header = Buffer.allocUnsafe(FRAME_HEADER_BYTES);
    writeFrameHeader(header, 0, bytes.length, compressed);
    stream.cork();
    stream.write(header);
    stream.write(bytes, (error) => {
      if (error) return;
      // Node reports success on a stream that was cut short too, while the socket may still be sending these bytes.
      if (!stream.closed && !stream.destroyed) returnBuffer(bytes);
      onSent();
    });
    stream.uncork();
  }

  /** Counts a message as unsent until the returned function is called. */
  private count(length: number): () => void {
    // An empty message must count too, or a stream of them would never wait.
    const size = length + FRAME_HEADER_BYTES;
    this.unsentBytes += size;
    return () => {
      this.unsentBytes -= size;
      if (this.unsentBytes < MAX_UNSENT_BYTES) this.wake?.();
    };
  }
}
