import { create, fromBinary, mergeFromBinary } from '@bufbuild/protobuf';
import type { DescMessage, Message } from '@bufbuild/protobuf';
import { BinaryReader } from '@bufbuild/protobuf/wire';
import { MAX_DEPTH } from './fields';
import { readerSource } from './reader-source';

type Read = (reader: Input, length: number, depth: number, earlier?: Message) => Message;

/** BinaryReader keeps its bytes private. */
class Input extends BinaryReader {
  declare readonly source: Uint8Array;
  declare readonly buffer: ArrayBufferLike;

  constructor(source: Uint8Array) {
    super(source);
    this.source = source;
    this.buffer = source.buffer;
  }

  seek(position: number): this {
    this.pos = position;
    return this;
  }
}

/** The last such buffer stays in memory. */
const MAX_SHARED_BYTES = 64 * 1024;

const readers = new WeakMap<DescMessage, { read: Read }>();

/** False under `--disallow-code-generation-from-strings`. */
const canGenerateCode = ((): boolean => {
  try {
    new Function('');
    return true;
  } catch {
    return false;
  }
})();

/** Gives what `fromBinary` gives for the bytes from `start` to `end`, and throws what it throws, sooner. */
export function messageReader(schema: DescMessage): (bytes: Uint8Array, start: number, end: number) => Message {
  const readSlowly = (bytes: Uint8Array, start: number, end: number): Message =>
    fromBinary(schema, plainBytes(bytes).subarray(start, end), { recursionLimit: MAX_DEPTH });
  if (!canGenerateCode) return readSlowly;
  const reader = lazyReader(schema);
  return (bytes, start, end) => {
    try {
      return reader.read(inputAt(bytes, start), end - start, 1);
    } catch {
      // protobuf-es has the last word on odd input, and says what is wrong with it.
      return readSlowly(bytes, start, end);
    }
  };
}

let shared: Input | undefined;
// Asking a view for its buffer is slow, so the last one is remembered.
let sharedView: Uint8Array | undefined;
let sharedOffset = 0;

/**
 * Making a reader costs more than reading a small message. Those that arrive together lie in one small buffer, and
 * share a reader over all of it; a field that runs past its own message is caught by the generated code.
 */
function inputAt(bytes: Uint8Array, start: number): Input {
  if (!shared || bytes !== sharedView) {
    const { buffer } = bytes;
    if (buffer.byteLength > MAX_SHARED_BYTES) return new Input(bytes).seek(start);
    if (shared?.buffer !== buffer) shared = new Input(new Uint8Array(buffer));
    sharedView = bytes;
    sharedOffset = bytes.byteOffset;
  }
  return shared.seek(sharedOffset + start);
}

/** Compiled on first use, so that schemas may recurse and unused ones cost nothing. */
function lazyReader(schema: DescMessage): { read: Read } {
  const known = readers.get(schema);
  if (known) return known;
  const reader: { read: Read } = { read: (...args) => (reader.read = compile(schema))(...args) };
  readers.set(schema, reader);
  return reader;
}

function compile(schema: DescMessage): Read {
  const { code, tags, children } = readerSource(schema);

  /** Hands protobuf-es a run of the fields that the code leaves to it: maps, groups, unknown fields and the like. */
  const readOthers = (reader: Input, start: number, end: number, depth: number, message: Message): void => {
    let stop = start;
    do {
      reader.pos = stop;
      const [number, wireType] = reader.tag();
      reader.skip(wireType, number, MAX_DEPTH - depth);
      stop = reader.pos;
    } while (stop < end && !tags.has(reader.uint32()));
    reader.pos = stop;
    const { buffer, byteOffset } = reader.source;
    const run = new Uint8Array(buffer, byteOffset + start, stop - start);
    mergeFromBinary(schema, message, run, { recursionLimit: MAX_DEPTH - depth + 1 });
  };

  const link = new Function('children', 'blank', 'readOthers', 'plainBytes', code);
  return link(children.map(lazyReader), () => create(schema), readOthers, plainBytes) as Read;
}

/** A Buffer compares, slices and prints unlike the Uint8Array that a message's type promises. Nothing is copied. */
function plainBytes(bytes: Uint8Array): Uint8Array {
  return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
}
