import type { IncomingHttpHeaders } from 'node:http2';
import { Metadata } from '@grpc/grpc-js';
import { RpcError, Status } from '@grpc-di/core';
import { HEADER_OVERHEAD_BYTES, MAX_TIMEOUT_MS } from '@grpc-di/core/internal';

const TIMEOUT_KEY = 'grpc-timeout';

const MS_BY_TIMEOUT_UNIT: Record<string, number> = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };

// They steer the transport, and are no business of a handler's.
const TRANSPORT_KEYS = [TIMEOUT_KEY, 'grpc-encoding', 'grpc-accept-encoding', 'accept-encoding', 'te', 'content-type'];

const NO_HEADERS: IncomingHttpHeaders = Object.freeze({});
const NO_RAW_HEADERS: readonly string[] = [];

/** A request's headers. Most calls never look at their metadata, so it is parsed only on demand. */
export class RequestHead {
  /** Set if the headers alone rule the call out. */
  readonly refusal: RpcError | undefined;
  /** As HTTP/2 counts it. */
  readonly bytes: number;
  readonly acceptEncoding: string;
  private metadata: Metadata | undefined;

  /** `raw` is names and values in turn. */
  constructor(
    private headers: IncomingHttpHeaders,
    private raw: readonly string[],
  ) {
    this.refusal = checkHead(headers);
    this.bytes = (raw.length / 2) * HEADER_OVERHEAD_BYTES;
    for (const text of raw) this.bytes += text.length;
    this.acceptEncoding = String(headers['grpc-accept-encoding'] ?? '');
  }

  /** Just what grpc-js needs to run the call. Must come before {@link parse}. */
  forGrpcJs(): IncomingHttpHeaders {
    const { headers } = this;
    const encoding = headers['grpc-encoding'];
    // Only its start is checked, and grpc-js would print one that is no valid metadata.
    const type = headers['content-type']?.startsWith('application/grpc') ? 'application/grpc' : undefined;
    const shown: IncomingHttpHeaders = {
      ':path': headers[':path'],
      ':authority': headers[':authority'] ?? headers.host,
      'content-type': type,
    };
    if (headers[TIMEOUT_KEY]) shown[TIMEOUT_KEY] = headers[TIMEOUT_KEY];
    if (typeof encoding === 'string') shown['grpc-encoding'] = encoding.replace(/[^ -~]/g, '?');
    return shown;
  }

  /** Gives the same metadata each time, and lets go of the headers, which take more memory. */
  parse(): Metadata {
    if (this.metadata) return this.metadata;
    const { headers, raw } = this;
    dropInvalidMetadata(headers, raw);
    splitRepeatedKeys(headers, raw);
    const metadata = Metadata.fromHttp2Headers(headers);
    for (const key of TRANSPORT_KEYS) metadata.remove(key);
    this.headers = NO_HEADERS;
    this.raw = NO_RAW_HEADERS;
    return (this.metadata = metadata);
  }
}

/** grpc-js would drop these too, but print their values first, and a cookie or a password may be among them. */
function dropInvalidMetadata(headers: IncomingHttpHeaders, raw: readonly string[]): void {
  for (let index = 0; index < raw.length; index += 2) {
    const key = raw[index] as string;
    if (key[0] !== ':' && (/[^\w.-]/.test(key) || /[^ -~]/.test(raw[index + 1] as string))) delete headers[key];
  }
}

/** Node joins the values of a repeated key with commas. This hands them to grpc-js one by one, as they were sent. */
function splitRepeatedKeys(headers: IncomingHttpHeaders, raw: readonly string[]): void {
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
function checkHead(headers: IncomingHttpHeaders): RpcError | undefined {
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
