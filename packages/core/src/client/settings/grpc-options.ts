import type { ChannelOptions } from '@grpc/grpc-js';
import { MAX_TIMEOUT_MS } from '../../rpc/active-call';
import type { CallDefaults, ConnectionSettings } from './channel-settings';
import { DEFAULT_MAX_RECEIVE_MESSAGE_BYTES } from './method-defaults';
import { LIST_SCHEME, type ParsedTarget } from './target';

/** A channel's settings in the terms of grpc-js. */
export function grpcOptions(settings: ConnectionSettings, target: ParsedTarget): ChannelOptions {
  const { keepalive = {}, tls, methods = {} } = settings;
  const serverName = typeof tls === 'object' ? tls.serverName : undefined;
  const receiveLimits = Object.values(methods).map((method) => method.maxReceiveMessageBytes ?? 0);
  return {
    'grpc.enable_channelz': 0,
    // Each call checks its own method's limit. This one keeps a larger message from being buffered at all.
    'grpc.max_receive_message_length': Math.max(
      settings.maxReceiveMessageBytes ?? DEFAULT_MAX_RECEIVE_MESSAGE_BYTES,
      ...receiveLimits,
    ),
    'grpc.service_config': JSON.stringify(serviceConfig(settings, target)),
    // A TXT record would otherwise replace the retries and the balancing that the config asks for.
    'grpc.service_config_disable_resolution': 1,
    'grpc-node.retry_max_attempts_limit': 100,
    // By default a server that is back goes unnoticed for up to two minutes.
    'grpc.initial_reconnect_backoff_ms': 200,
    'grpc.max_reconnect_backoff_ms': 5000,
    // The pool closes idle connections itself.
    'grpc.client_idle_timeout_ms': MAX_TIMEOUT_MS,
    ...((target.isLocal || target.uri.startsWith(LIST_SCHEME)) && { 'grpc.enable_http_proxy': 0 }),
    ...(serverName && { 'grpc.ssl_target_name_override': serverName, 'grpc.default_authority': serverName }),
    ...(keepalive && {
      'grpc.keepalive_time_ms': keepalive.intervalMs ?? 360_000,
      'grpc.keepalive_timeout_ms': keepalive.timeoutMs ?? 20_000,
      'grpc.keepalive_permit_without_calls': keepalive.withoutCalls ? 1 : 0,
    }),
    ...settings.grpcOptions,
    // Not open to change: in the global pool, connections would be shared between apps and outlive them.
    'grpc.use_local_subchannel_pool': 1,
  };
}

function serviceConfig(settings: ConnectionSettings, target: ParsedTarget): object {
  const { loadBalancing = target.isPlural ? 'round_robin' : 'pick_first', retryThrottling } = settings;
  const methodConfig = [['', settings] as const, ...Object.entries(settings.methods ?? {})]
    .filter(([, level]) => level.retry !== undefined || level.hedging !== undefined)
    .map(([key, level]) => {
      const [service, method] = key.split('/');
      return { name: [key ? { service, method } : {}], ...policy(level) };
    });
  return { loadBalancingConfig: [{ [loadBalancing]: {} }], methodConfig, retryThrottling };
}

function policy({ retry, hedging }: CallDefaults): object {
  if (retry) {
    const given = retry === true ? {} : retry;
    const initialBackoffMs = given.initialBackoffMs ?? 100;
    return {
      retryPolicy: {
        maxAttempts: given.maxAttempts ?? 3,
        initialBackoff: seconds(initialBackoffMs),
        maxBackoff: seconds(given.maxBackoffMs ?? Math.max(2000, initialBackoffMs)),
        backoffMultiplier: given.backoffMultiplier ?? 2,
        retryableStatusCodes: given.codes ?? ['UNAVAILABLE'],
      },
    };
  }
  if (!hedging) return {};
  const { maxAttempts = 2, delayMs = 100, codes = ['UNAVAILABLE'] } = hedging === true ? {} : hedging;
  return { hedgingPolicy: { maxAttempts, hedgingDelay: seconds(delayMs), nonFatalStatusCodes: codes } };
}

function seconds(ms: number): string {
  return `${(ms / 1000).toFixed(3)}s`;
}
