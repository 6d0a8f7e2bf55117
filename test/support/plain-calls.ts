import { Metadata } from '@grpc/grpc-js';
import type { plainClient } from './plain-client';

type Client = ReturnType<typeof plainClient>;

/** For a client that will fail to connect: grpc-js would try once more after it is closed, during some later test. */
export const NO_RECONNECT = { 'grpc.initial_reconnect_backoff_ms': 3_600_000 };

function metadataOf(headers: Record<string, string>) {
  const metadata = new Metadata();
  for (const [key, value] of Object.entries(headers)) metadata.set(key, value);
  return metadata;
}

/** A unary call on a plain client. Rejects with grpc-js's error. */
export function ask(client: Client, method: string, request = {}, headers: Record<string, string> = {}) {
  return new Promise<never>((resolve, reject) =>
    client[method]!(request, metadataOf(headers), (error: unknown, response: never) =>
      error ? reject(error) : resolve(response),
    ),
  );
}

/** A bidi call on a plain client: sends all the requests, and collects the responses. */
export function exchange(client: Client, method: string, requests: object[], headers: Record<string, string> = {}) {
  const stream = client[method]!(metadataOf(headers));
  for (const request of requests) stream.write(request);
  stream.end();
  return stream.toArray();
}
