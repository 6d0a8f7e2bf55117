import type { IncomingHttpHeaders } from 'node:http2';
import { RpcError, Status } from '@grpc-di/core';
import { HEADER_OVERHEAD_BYTES, MAX_TIMEOUT_MS } from '@grpc-di/core/internal';

const TIMEOUT_KEY = 'grpc-timeout';

const MS_BY_TIMEOUT_UNIT: Record<string, number> = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };

/** The size of a request's headers, as HTTP/2 counts it. `raw` is names and values in turn. */
export function headerBytes(raw: readonly string[]): number {
  let bytes = (raw.length / 2) * HEADER_OVERHEAD_BYTES;
  for (const text of raw) bytes += text.length;
  return bytes;
}

/** grpc-js would drop these too, but print their values first, and a cookie or a password may be among them. */
export function dropInvalidMetadata(headers: IncomingHttpHeaders, raw: readonly string[]): void {
  for (let index = 0; index < raw.length; index += 2) {
    const key = raw[index] as string;
    if (key[0] !== ':' && (/[^\w.-]/.test(key) || /[^ -~]/.test(raw[index + 1] as string))) delete headers[key];
  }
}

/** Node joins the values of a repeated key with commas. This hands them to grpc-js one by one, as they were sent. */
export function splitRepeatedKeys(headers: IncomingHttpHeaders, raw: readonly string[]): void {
  for (let index = 0; index < raw.length; index += 2) {
    const key = raw[index] as string;
    const joined = headers[key];
    if (typeof joined !== 'string' || joined.length === raw[index + 1]?.length) continue;
    // grpc-js splits binary values itself, and expects its own headers as text.
    if (key.endsWith('-bin') || key.startsWith('grpc-')) continue;
    const values = raw.filter((_value, at) => at % 2 === 1 && raw[at - 1] === key);
    if (values.join(', ') === joined) headers[key] = values;
  }
}

/** Why a request must not reach a handler, if so. Leaves a timeout that grpc-js reads rightly, or none. */
export function checkHead(headers: IncomingHttpHeaders): RpcError | undefined {
  if (headers[':method'] !== 'POST') return new RpcError(Status.INTERNAL, 'A gRPC request must be a POST');
  const timeout = headers[TIMEOUT_KEY];
  if (typeof timeout !== 'string') return undefined;
  if (!/^\d+[HMSmun]$/.test(timeout)) {
    delete headers[TIMEOUT_KEY];
    return new RpcError(Status.INTERNAL, 'grpc-timeout must be digits and a unit, such as 500m');
  }
  const ms = parseInt(timeout, 10) * (MS_BY_TIMEOUT_UNIT[timeout.slice(-1)] as number);
  if (ms < 1) return new RpcError(Status.DEADLINE_EXCEEDED, 'Deadline exceeded');
  // grpc-js would overflow on a longer wait and end the call at once, and it reads only the last eight digits.
  if (ms > MAX_TIMEOUT_MS || timeout.length > 9) {
    headers[TIMEOUT_KEY] = ms < 1e8 ? `${Math.floor(ms)}m` : `${Math.floor(Math.min(ms, MAX_TIMEOUT_MS) / 1000)}S`;
  }
  return undefined;
}
