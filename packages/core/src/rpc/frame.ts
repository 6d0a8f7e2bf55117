/** A flag for compression, and the length in four bytes. */
export const FRAME_HEADER_BYTES = 5;

export function writeFrameHeader(target: Buffer, offset: number, length: number, isCompressed: boolean): void {
  target[offset] = isCompressed ? 1 : 0;
  target.writeUInt32BE(length, offset + 1);
}

/** Writes one message as gRPC frames it. Returns the offset of the next. */
export function writeFrame(target: Buffer, offset: number, bytes: Buffer, isCompressed: boolean): number {
  writeFrameHeader(target, offset, bytes.length, isCompressed);
  target.set(bytes, offset + FRAME_HEADER_BYTES);
  return offset + FRAME_HEADER_BYTES + bytes.length;
}
