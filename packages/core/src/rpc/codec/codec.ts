import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import type { DescMessage, MessageInitShape, MessageShape } from '@bufbuild/protobuf';
import { CodecError } from './codec-error';

export { CodecError };

/** Turns the messages of one schema into bytes and back. Each method throws only `CodecError`, and needs no `this`. */
export interface Codec<D extends DescMessage> {
  /** Takes a message or a plain init object. The result belongs to the caller. */
  readonly encode: (value: unknown) => Buffer;
  /** The `bytes` fields of the result are views of the input. */
  readonly decode: (bytes: Uint8Array) => MessageShape<D>;
  /** Checks a value as `encode` does, and gives the full message. */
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
  const guard = <T>(work: () => T): T => {
    try {
      return work();
    } catch (cause) {
      throw new CodecError(`Invalid ${schema.typeName}: ${(cause as Error).message}`, { cause });
    }
  };
  const full = (value: unknown): MessageShape<D> => {
    if (typeof value !== 'object' || value === null || Array.isArray(value) || 'then' in value)
      throw new Error('expected an object');
    return create(schema, value as MessageInitShape<D>);
  };
  return {
    encode: (value) => guard(() => Buffer.from(toBinary(schema, full(value)))),
    decode: (bytes) => guard(() => fromBinary(schema, bytes)),
    create: (value) => guard(() => (toBinary(schema, full(value)), full(value))),
  };
}
