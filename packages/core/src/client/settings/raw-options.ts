import type { ConnectionSettings } from './channel-settings';

type RawOptions = NonNullable<ConnectionSettings['grpcOptions']>;

/** The options that a grpc-js channel acts on. It passes over any other in silence. */
export const NUMBER_OPTIONS: readonly string[] = [
  'grpc.client_idle_timeout_ms',
  'grpc.default_compression_algorithm',
  'grpc.dns_min_time_between_resolutions_ms',
  'grpc.enable_channelz',
  'grpc.enable_http_proxy',
  'grpc.enable_retries',
  'grpc.initial_reconnect_backoff_ms',
  'grpc.keepalive_permit_without_calls',
  'grpc.keepalive_time_ms',
  'grpc.keepalive_timeout_ms',
  'grpc.lb.ring_hash.ring_size_cap',
  'grpc.max_receive_message_length',
  'grpc.max_reconnect_backoff_ms',
  'grpc.max_send_message_length',
  'grpc.per_rpc_retry_buffer_size',
  'grpc.retry_buffer_size',
  'grpc.service_config_disable_resolution',
  'grpc.use_local_subchannel_pool',
  'grpc-node.flow_control_window',
  'grpc-node.max_session_memory',
  'grpc-node.retry_max_attempts_limit',
  'grpc-node.tls_enable_trace',
];

export const TEXT_OPTIONS: readonly string[] = [
  'grpc.default_authority',
  'grpc.http_connect_creds',
  'grpc.http_connect_target',
  'grpc.primary_user_agent',
  'grpc.secondary_user_agent',
  'grpc.service_config',
  'grpc.ssl_target_name_override',
];

/** grpc-js compares its switches with 0 and 1, so `false` or `"0"` would do nothing. */
export function withNumbers(options: RawOptions): RawOptions {
  const asNumber = (value: string | number): string | number => {
    const text = String(value).trim().toLowerCase();
    return text === 'true' ? 1 : text === 'false' ? 0 : /^-?\d+$/.test(text) ? Number(text) : value;
  };
  const entries = Object.entries(options);
  return Object.fromEntries(
    entries.map(([key, value]) => [key, NUMBER_OPTIONS.includes(key) ? asNumber(value) : value]),
  );
}
