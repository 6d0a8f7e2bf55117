/** A flag for compression, and the length in four bytes. */
export const FRAME_HEADER_BYTES = 5;

/** Writes one message as gRPC frames it. Returns the offset of the next. */
export function writeFrame(target: Buffer, offset: number, bytes: Buffer, isCompressed: boolean): number {
  target[offset] = isCompressed ? 1 : 0;
  target.writeUInt32BE(bytes.length, offset + 1);
  target.set(bytes, offset + FRAME_HEADER_BYTES);
  return offset + FRAME_HEADER_BYTES + bytes.length;
}
