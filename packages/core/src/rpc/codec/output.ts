import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { MAX_DEPTH } from './fields';
import { Mismatch } from './mismatch';

/** Below this, copying into Node's Buffer pool is cheaper than making a view. */
const LARGE_BYTES = 4096;

/** A writer's buffer never shrinks, so one that has held more than this is dropped. */
const MAX_KEPT_BYTES = 256 * 1024;

/** Checks a value and writes it. */
export type Write = (output: Output, value: unknown) => void;

/** Gives a buffer of that length, whatever its content. */
export type Allocate = (length: number) => Buffer;

/** Where one message is written. Reused, because growing a fresh writer costs more than encoding a small message. */
export class Output {
  private static spare: Output | undefined;

  readonly writer = new BinaryWriter();
  private depth = 0;
  private openLengths = 0;
  /** What comes before the writer's content, once large bytes have bypassed it. */
  private chunks: Uint8Array[] | undefined;

  static collect(write: Write, value: unknown, allocate: Allocate): Buffer {
    // Taken while in use: a getter may encode another message, and a failure leaves the writer half full.
    const output = Output.spare ?? new Output();
    Output.spare = undefined;
    write(output, value);
    const { chunks } = output;
    const tail = output.writer.finish();
    output.chunks = undefined;
    if (tail.length <= MAX_KEPT_BYTES && !chunks?.some(isOversizedWriterChunk)) Output.spare = output;
    if (chunks) return join([...chunks, tail], allocate);
    if (tail.length >= LARGE_BYTES) return Buffer.from(tail.buffer, tail.byteOffset, tail.length);
    const pooled = Buffer.allocUnsafe(tail.length);
    pooled.set(tail);
    return pooled;
  }

  enterMessage(): void {
    if (++this.depth > MAX_DEPTH) {
      throw new Mismatch(`expected at most ${MAX_DEPTH} levels of nesting, got more (does an object contain itself?)`);
    }
  }

  leaveMessage(): void {
    this.depth--;
  }

  /** Writes the length of what `write` writes, and then that. */
  sized(write: Write, value: unknown): void {
    this.openLengths++;
    this.writer.fork();
    write(this, value);
    this.writer.join();
    this.openLengths--;
  }

  /** Large bytes are copied once, into the result, unless the writer must count them for an enclosing length. */
  bytes(value: Uint8Array): void {
    if (value.length < LARGE_BYTES || this.openLengths > 0) this.writer.bytes(value);
    else (this.chunks ??= []).push(this.writer.uint32(value.length).finish(), value);
  }
}

function join(chunks: readonly Uint8Array[], allocate: Allocate): Buffer {
  const joined = allocate(chunks.reduce((length, chunk) => length + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    joined.set(chunk, offset);
    offset += chunk.length;
  }
  return joined;
}

/** Chunks alternate between the writer's content and the bytes that bypassed it. */
function isOversizedWriterChunk(chunk: Uint8Array, index: number): boolean {
  return index % 2 === 0 && chunk.length > MAX_KEPT_BYTES;
}
