import { promisify } from 'node:util';
import { gunzip, gunzipSync, inflate, inflateSync } from 'node:zlib';
import { RpcError, Status } from '@grpc-di/core';
import type { Encoding } from '@grpc-di/core/internal';

const DECOMPRESSORS = {
  gzip: { inline: gunzipSync, threaded: promisify(gunzip) },
  deflate: { inline: inflateSync, threaded: promisify(inflate) },
};

/** Below this, decompressing takes less time than handing the work to another thread. */
const INLINE_BYTES = 64 * 1024;

export function isEncoding(name: string): name is Encoding {
  return Object.hasOwn(DECOMPRESSORS, name);
}

/** Stops at `maxBytes`. Throws or rejects with an `RpcError`, whose code is `brokenCode` if the bytes are at fault. */
export function decompress(
  bytes: Buffer,
  encoding: Encoding,
  maxBytes: number,
  brokenCode: Status,
): Buffer | Promise<Buffer> {
  const { inline, threaded } = DECOMPRESSORS[encoding];
  const refuse = (error: unknown): never => {
    if (!isTooLarge(error)) throw new RpcError(brokenCode, 'Failed to decompress message');
    const message = `Received message that decompresses to a size larger than ${maxBytes}; see server.maxReceiveMessageBytes`;
    throw new RpcError(Status.RESOURCE_EXHAUSTED, message);
  };
  try {
    if (bytes.length < INLINE_BYTES) return inline(bytes, { maxOutputLength: Math.min(maxBytes, INLINE_BYTES) });
  } catch (error) {
    if (!isTooLarge(error) || maxBytes <= INLINE_BYTES) refuse(error);
  }
  return threaded(bytes, { maxOutputLength: maxBytes }).catch(refuse);
}

function isTooLarge(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE';
}
