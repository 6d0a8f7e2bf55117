const HEADER_BYTES = 5;

/** Puts gRPC's header before each message. */
export function toFrames(messages: readonly Uint8Array[]): Buffer {
  const frames = Buffer.allocUnsafe(messages.reduce((size, { length }) => size + HEADER_BYTES + length, 0));
  let offset = 0;
  for (const message of messages) {
    frames[offset] = 0;
    frames.writeUInt32BE(message.length, offset + 1);
    frames.set(message, offset + HEADER_BYTES);
    offset += HEADER_BYTES + message.length;
  }
  return frames;
}

/** Cuts a stream's chunks into messages. */
export class FrameSplitter {
  private chunks: Buffer[] = [];
  private size = 0;
  private needed = HEADER_BYTES;

  push(chunk: Buffer): Buffer[] {
    this.chunks.push(chunk);
    this.size += chunk.length;
    if (this.size < this.needed) return [];
    const data = this.chunks.length === 1 ? chunk : Buffer.concat(this.chunks);
    const messages: Buffer[] = [];
    let offset = 0;
    for (;;) {
      this.size = data.length - offset;
      this.needed = HEADER_BYTES + (this.size < HEADER_BYTES ? 0 : data.readUInt32BE(offset + 1));
      if (this.size < this.needed) break;
      messages.push(data.subarray(offset + HEADER_BYTES, (offset += this.needed)));
    }
    this.chunks = this.size > 0 ? [data.subarray(offset)] : [];
    return messages;
  }
}
