import type { RpcError } from '../../rpc/rpc-error';

const channels = new WeakMap<RpcError, string>();

export function markChannel(error: RpcError, label: string): RpcError {
  channels.set(error, label);
  return error;
}

/** The channel and target whose call failed with this error, as in `channel "stock" (stock:50051)`, for a log. */
export function downstreamChannel(error: RpcError): string | undefined {
  return channels.get(error);
}
