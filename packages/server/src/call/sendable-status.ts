import { Metadata, type StatusObject } from '@grpc/grpc-js';
import { type RpcError, Status } from '@grpc-di/core';
import { DETAILS_KEY, metadataMistake, toWireStatus } from '@grpc-di/core/internal';
import { report } from './report';
import type { ServerContext } from './route';

const OK: StatusObject = Object.freeze({ code: Status.OK, details: '', metadata: new Metadata() });

/** The status to send. Trailers that cannot be sent fail a successful call, and are left out of a failed one. */
export function sendableStatus(
  error: RpcError | undefined,
  trailers: Metadata | undefined,
  server: ServerContext,
): StatusObject {
  if (!error && !trailers) return OK;
  const { config } = server;
  const status = error ? statusOf(error, server) : { ...OK, metadata: new Metadata() };
  if (trailers) status.metadata.merge(trailers);
  const mistake = metadataMistake(status.metadata, config.maxMetadataBytes);
  if (!mistake) return status;
  report(server, 'error', {}, `Cannot send the trailers: ${mistake}`);
  const metadata = sendablePart(status.metadata, config.maxMetadataBytes);
  return error ? { ...status, metadata } : { code: Status.INTERNAL, details: 'Internal error', metadata };
}

function statusOf(error: RpcError, server: ServerContext): StatusObject {
  try {
    return toWireStatus(error);
  } catch (err) {
    report(server, 'error', { err }, 'Cannot send the message and details of an RpcError');
    return { code: error.code, details: '', metadata: new Metadata() };
  }
}

function sendablePart(metadata: Metadata, maxBytes: number): Metadata {
  const kept = new Metadata();
  for (const key of new Set([DETAILS_KEY, ...Object.keys(metadata.toJSON())])) {
    for (const value of metadata.get(key)) kept.add(key, value);
    if (metadataMistake(kept, maxBytes)) kept.remove(key);
  }
  return kept;
}
