import { FRAME_HEADER_BYTES } from '@grpc-di/core/internal';

/** Takes the message between `start` and `end`. A view of just that part would cost as much as decoding a small one. */
export interface MessageListener {
  onMessage(bytes: Buffer, start: number, end: number): void;
}

/** Whole, uncompressed frames that lie side by side in one buffer. */
export class FrameRun {
  end: number;

  constructor(
    private readonly bytes: Buffer,
    private offset: number,
  ) {
    this.end = offset;
  }

  get isEmpty(): boolean {
    return this.offset === this.end;
  }

  /** Moves past the next message before the listener gets it, since that may ask for another at once. */
  shift(listener: MessageListener | undefined): void {
    const start = this.offset + FRAME_HEADER_BYTES;
    this.offset = start + this.bytes.readUInt32BE(this.offset + 1);
    listener?.onMessage(this.bytes, start, this.offset);
  }
}
