import { type CoreConfig, createApp } from '@grpc-di/core';
import type { FrameworkConfig } from '@grpc-di/server';

createApp({
  config: {
    server: {
      listen: ['a:1', { address: 'b:1' }],
      tls: false,
      shutdownGraceMs: '1m30s',
      maxReceiveMessageBytes: '4MiB',
    },
    channels: { cart: { target: ['a:1'], timeoutMs: '1.5 s', methods: { 'a.B': { retry: { maxBackoffMs: '2s' } } } } },
    channelDefaults: { tls: false, timeoutMs: 2000, metadata: { itemBytes: 'text' } },
    log: { level: 'debug' },
  } satisfies FrameworkConfig,
});

const shared: FrameworkConfig = { server: { port: undefined } };
createApp({ config: shared });
createApp({ config: { log: {}, shop: { maxItems: 1 } } satisfies CoreConfig & { shop: object } });

export const mistakes: FrameworkConfig[] = [
  // @ts-expect-error A mistake.
  { sever: {} },
  // @ts-expect-error A mistake.
  { server: { health: { timeout: 1 } } },
  // @ts-expect-error A mistake.
  { server: { shutdownGraceMs: '4MiB' } },
  // @ts-expect-error A mistake.
  { server: { compression: 'zip' } },
  // @ts-expect-error A mistake.
  { channels: { cart: { tls: { cafile: 'a' } } } },
  // @ts-expect-error A mistake.
  { channelDefaults: { target: 'a:1' } },
  // @ts-expect-error A mistake.
  { log: { level: 'verbose' } },
];
