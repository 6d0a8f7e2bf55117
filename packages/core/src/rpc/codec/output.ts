import { MAX_DEPTH } from './fields';
import { Mismatch } from './mismatch';
import { Writer } from './writer';

/** From this size on, bytes bypass the writer. */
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

  readonly writer = new Writer();
  private depth = 0;
  private openLengths = 0;
  /** What comes before the writer's content, once large bytes have bypassed it. */
  private chunks: Uint8Array[] | undefined;

  static collect(write: Write, value: unknown, allocate: Allocate): Buffer {
    // Taken while in use: a getter may encode another message, and a failure leaves the writer half full.
    const output = Output.spare ?? new Output();
    Output.spare = undefined;
    write(output, value);
    const { chunks, writer } = output;
    const tail = writer.take();
    output.chunks = undefined;
    if (writer.capacity <= MAX_KEPT_BYTES) Output.spare = output;
    return chunks ? join([...chunks, tail], allocate) : tail;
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
    const start = this.open();
    write(this, value);
    this.close(start);
  }

  /** The two halves of {@link sized}. */
  open(): number {
    this.openLengths++;
    return this.writer.openLength();
  }

  close(start: number): void {
    this.openLengths--;
    this.writer.closeLength(start);
  }

  /** Large bytes are copied once, into the result, unless the writer must count them for an enclosing length. */
  bytes(value: Uint8Array): void {
    const writer = this.writer.uint32(value.length);
    if (value.length < LARGE_BYTES || this.openLengths > 0) writer.raw(value);
    else (this.chunks ??= []).push(writer.take(), value);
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
