/** A gRPC message as it crossed the wire. */
export interface WireMessage {
  readonly compressed: boolean;
  readonly bytes: Buffer;
}

const CLIENT_PREFACE_BYTES = 24;
const FRAME_HEADER_BYTES = 9;
const MESSAGE_PREFIX_BYTES = 5;
const DATA = 0;
const RST_STREAM = 3;
const PADDED = 0x8;

/** Finds the gRPC messages in one direction of a plaintext HTTP/2 connection. */
export class MessageScanner {
  private unread: Buffer = Buffer.alloc(0);
  private prefaceLeft: number;
  private readonly unfinishedByStream = new Map<number, Buffer>();

  constructor(
    sender: 'client' | 'server',
    private readonly onMessage: (message: WireMessage) => void,
  ) {
    this.prefaceLeft = sender === 'client' ? CLIENT_PREFACE_BYTES : 0;
  }

  push(chunk: Buffer): void {
    const skipped = Math.min(this.prefaceLeft, chunk.length);
    this.prefaceLeft -= skipped;
    this.unread = Buffer.concat([this.unread, chunk.subarray(skipped)]);
    while (this.unread.length >= FRAME_HEADER_BYTES) {
      const end = FRAME_HEADER_BYTES + this.unread.readUIntBE(0, 3);
      if (this.unread.length < end) return;
      this.readFrame(this.unread.subarray(0, end));
      this.unread = this.unread.subarray(end);
    }
  }

  private readFrame(frame: Buffer): void {
    const type = frame.readUInt8(3);
    const stream = frame.readUInt32BE(5);
    if (type === RST_STREAM) this.unfinishedByStream.delete(stream);
    if (type !== DATA) return;
    const payload = frame.subarray(FRAME_HEADER_BYTES);
    const isPadded = (frame.readUInt8(4) & PADDED) !== 0;
    this.readData(stream, isPadded ? payload.subarray(1, payload.length - (payload[0] ?? 0)) : payload);
  }

  private readData(stream: number, data: Buffer): void {
    let rest = Buffer.concat([this.unfinishedByStream.get(stream) ?? Buffer.alloc(0), data]);
    while (rest.length >= MESSAGE_PREFIX_BYTES) {
      const end = MESSAGE_PREFIX_BYTES + rest.readUInt32BE(1);
      if (rest.length < end) break;
      this.onMessage({ compressed: rest[0] === 1, bytes: rest.subarray(MESSAGE_PREFIX_BYTES, end) });
      rest = rest.subarray(end);
    }
    if (rest.length > 0) this.unfinishedByStream.set(stream, rest);
    else this.unfinishedByStream.delete(stream);
  }
}
