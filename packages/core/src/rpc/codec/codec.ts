import type { DescMessage, MessageShape } from '@bufbuild/protobuf';
import { CodecError } from './codec-error';
import { Mismatch } from './mismatch';
import { type Allocate, Output } from './output';
import { messageReader } from './read-message';
import { messageWriter } from './write-message';

export { CodecError };

/** Turns the messages of one schema into bytes and back. Each function throws only `CodecError`, and needs no `this`. */
export interface Codec<D extends DescMessage> {
  /** Takes a message or a plain init object. The result belongs to the caller, and a large one may be from `allocate`. */
  readonly encode: (value: unknown, allocate?: Allocate) => Buffer;
  /** Reads all of the input, or a part of it. The `bytes` fields of the result are views of it. */
  readonly decode: (bytes: Uint8Array, start?: number, end?: number) => MessageShape<D>;
  /** Checks a value as `encode` does, and gives the full message as its receiver will see it: always a copy. */
  readonly create: (value: unknown) => MessageShape<D>;
}

const codecs = new WeakMap<DescMessage, unknown>();

/** The one codec of a schema. */
export function codecFor<D extends DescMessage>(schema: D): Codec<D> {
  let codec = codecs.get(schema) as Codec<D> | undefined;
  if (!codec) codecs.set(schema, (codec = newCodec(schema)));
  return codec;
}

function newCodec<D extends DescMessage>(schema: D): Codec<D> {
  const write = messageWriter(schema);
  const read = messageReader(schema);

  const encode = (value: unknown, allocate: Allocate = Buffer.allocUnsafe): Buffer => {
    try {
      return Output.collect(write, value, allocate);
    } catch (failure) {
      const { path, message, cause } = Mismatch.from(failure);
      const subject = path ? `field ${path} of ${schema.typeName}` : 'message';
      throw new CodecError(`Invalid ${subject}: ${message}`, cause === undefined ? undefined : { cause });
    }
  };

  const decode = (bytes: Uint8Array, start = 0, end = bytes.length): MessageShape<D> => {
    try {
      return read(bytes, start, end) as MessageShape<D>;
    } catch (cause) {
      throw new CodecError(`The bytes are not a valid ${schema.typeName}: ${(cause as Error).message}`, { cause });
    }
  };

  return { encode, decode, create: (value) => decode(encode(value)) };
}
