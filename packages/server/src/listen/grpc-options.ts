import type { ServerOptions } from '@grpc/grpc-js';
import type { Problem } from '@grpc-di/core';
import type { ServerConfig } from '../server-config';

/** The options that the pipeline depends on, each with what to do in its place. */
const RESERVED: Record<string, string> = {
  'grpc.max_receive_message_length': 'Set server.maxReceiveMessageBytes instead.',
  'grpc.max_send_message_length': 'Set server.maxSendMessageBytes instead.',
  'grpc.default_compression_algorithm': 'Set server.compression instead.',
  'grpc.enable_channelz': 'Remove it: the server does not support channelz.',
  interceptors: 'Use provide(ServerInterceptor, { useClass }) instead.',
};

export function grpcOptionsOf(config: ServerConfig, connections: ServerOptions = {}): ServerOptions {
  const ours = Object.entries({
    ...connections,
    'grpc.max_receive_message_length': config.maxReceiveMessageBytes,
    // Checked for each response, where grpc-js would check a whole batch.
    'grpc.max_send_message_length': -1,
    'grpc.max_concurrent_streams': config.maxConcurrentStreams,
  });
  return { ...Object.fromEntries(ours.filter(([, value]) => value !== undefined)), ...config.grpcOptions };
}

export function connectionTimersOf(config: ServerConfig): ServerOptions {
  const keepalive = config.keepalive || undefined;
  return {
    'grpc.keepalive_time_ms': keepalive?.intervalMs,
    'grpc.keepalive_timeout_ms': keepalive?.timeoutMs,
    'grpc.max_connection_idle_ms': config.idleTimeoutMs,
    'grpc.max_connection_age_ms': config.maxConnectionAgeMs,
    'grpc.max_connection_age_grace_ms': config.maxConnectionAgeGraceMs,
  };
}

export function reservedGrpcOptions(config: ServerConfig): Problem[] {
  return Object.entries(RESERVED)
    .filter(([key]) => key in config.grpcOptions)
    .map(([key, fix]) => ({ message: `server.grpcOptions may not have ${key}`, fix }));
}
