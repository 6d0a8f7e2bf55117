import type { Metadata, StatusObject } from '@grpc/grpc-js';
import { type RpcError, markDownstream } from '../../rpc/rpc-error';
import { Status } from '../../rpc/status';
import { fromWireStatus } from '../../rpc/wire-status';
import { explainConnectionFailure } from '../connection-failure';
import type { OutgoingCall } from './outgoing-call';

interface Attempt {
  readonly headers: Metadata | undefined;
  readonly deadlineMs: number;
}

/** What grpc-js says when a connection ends in the middle of a call. */
const LOST_CONNECTION = /^(Connection dropped|(read|write) (ECONNRESET|ETIMEDOUT))$/;

/** The error for a status that is not OK. A server's own words stay as they are; grpc-js's get cause and channel. */
export function statusError(call: OutgoingCall, status: StatusObject, { headers, deadlineMs }: Attempt): RpcError {
  const { code, details, metadata } = status;
  const { label } = call.via;
  const isUnanswered = !headers && metadata.get('content-type').length === 0;
  if (code === Status.UNAVAILABLE && (isUnanswered || LOST_CONNECTION.test(details))) {
    return call.error(code, `${label} is unreachable: ${explainConnectionFailure(details)}`, { metadata });
  }
  // grpc-js gives no status at all for a message that it has no decompressor for.
  if (code === undefined) {
    return call.error(Status.INTERNAL, 'a response is marked as compressed, but with neither gzip nor deflate');
  }
  // A server resets the stream when its own copy of the deadline passes, and that can overtake our timer.
  if (code === Status.CANCELLED && deadlineMs <= Date.now()) {
    return call.error(Status.DEADLINE_EXCEEDED, 'deadline exceeded');
  }
  if (code === Status.RESOURCE_EXHAUSTED && details === 'Bandwidth exhausted or memory limit exceeded') {
    const advice = 'A server does that when it is overloaded, or when keepalive pings come more often than it allows';
    return call.error(code, `${label} ended the call with ENHANCE_YOUR_CALM. ${advice}.`);
  }
  // grpc-js reads a web page as a message, and so finds it too large or unfinished.
  const [type = 'application/grpc'] = headers?.get('content-type') ?? [];
  if (!String(type).startsWith('application/grpc') && !details.startsWith('Received HTTP status code')) {
    const isMisread = code === Status.RESOURCE_EXHAUSTED || code === Status.INTERNAL;
    if (isMisread) return call.error(Status.UNKNOWN, `${label} answered with ${String(type)}. Is it a gRPC server?`);
  }
  return markDownstream(fromWireStatus(status), call.defaults.name);
}
