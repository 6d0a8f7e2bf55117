import type { RpcError } from '../../rpc/rpc-error';
import { Status } from '../../rpc/status';
import type { OutgoingCall } from './outgoing-call';

/** The error of a call whose signal has aborted. */
export function signalError(call: OutgoingCall): RpcError {
  const cause: unknown = call.options.signal?.reason;
  const isTimeout =
    (cause as Error | undefined)?.name === 'TimeoutError' ||
    (cause as RpcError | undefined)?.code === Status.DEADLINE_EXCEEDED;
  const [code, reason] = isTimeout ? [Status.DEADLINE_EXCEEDED, 'timed out'] : [Status.CANCELLED, 'cancelled'];
  return call.error(code, `${reason} by its signal`, { cause });
}

/** The error of a call whose parent was aborted. */
export function parentError(call: OutgoingCall, cause: RpcError): RpcError {
  const isLate = cause.code === Status.DEADLINE_EXCEEDED;
  const reason = `the call that it was made for ${isLate ? 'ran out of time' : 'was cancelled'}`;
  return call.error(isLate ? Status.DEADLINE_EXCEEDED : Status.CANCELLED, reason, { cause });
}

/** Keeps a call's deadline while grpc-js does not have the call. */
export function atDeadline(
  { call, deadlineMs }: { call: OutgoingCall; deadlineMs: number },
  listener: { onFailure(error: RpcError): void },
  circumstance: () => string,
): NodeJS.Timeout | undefined {
  if (deadlineMs === Infinity) return undefined;
  const expire = (): void =>
    listener.onFailure(call.error(Status.DEADLINE_EXCEEDED, `deadline exceeded ${circumstance()}`));
  return setTimeout(expire, Math.max(0, deadlineMs - Date.now()));
}
