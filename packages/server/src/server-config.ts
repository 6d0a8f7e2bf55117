import { StartError } from '@grpc-di/core';
import { COMPRESSIONS, type ConfigSource, MAX_TIMEOUT_MS } from '@grpc-di/core/internal';
import * as v from 'valibot';

const count = v.pipe(v.number(), v.integer(), v.minValue(1));
const duration = v.pipe(v.number(), v.minValue(0), v.maxValue(MAX_TIMEOUT_MS));
const period = v.pipe(duration, v.minValue(1));
const address = v.pipe(v.string(), v.trim(), v.nonEmpty());

export const serverSchema = v.strictObject({
  /** Default: loopback, so that nothing is exposed by accident. */
  listen: v.optional(v.union([address, v.pipe(v.array(address), v.nonEmpty())]), '127.0.0.1:50051'),
  /** Default: none, since it costs more CPU than it saves on a fast network. */
  compression: v.optional(v.picklist(COMPRESSIONS), 'none'),
  /** After decompression. Default: 4 MiB, as in other gRPC libraries. */
  maxReceiveMessageBytes: v.optional(count, 4 * 1024 * 1024),
  /** Default: the most that gRPC can frame, since the receiver has its own limit. */
  maxSendMessageBytes: v.optional(count, 2 ** 31 - 1),
  /** Each way. Default: 16 KiB, as in the C core. Node drops connections that go much past 64 KiB. */
  maxMetadataBytes: v.optional(v.pipe(count, v.maxValue(60_000)), 16 * 1024),
  /** Over all connections. Default: 20,000, which bounds memory and is far more than one process can keep busy. */
  maxConcurrentCalls: v.optional(count, 20_000),
  /** How long a handler may outlive its cancelled call before its scope is disposed. Default: 5 s. */
  cancelGraceMs: v.optional(duration, 5000),
  /** How long the server goes on taking calls after it reports NOT_SERVING. Default: 0, for a prompt Ctrl-C. */
  shutdownDelayMs: v.optional(duration, 0),
  health: v.optional(
    v.strictObject({
      /** How long a check's result is reused. Default: 1 s, which is fresh, and bounds what open probes can cause. */
      intervalMs: v.optional(period, 1000),
      /** Default: 800 ms, so that the answer comes within the second that Kubernetes waits. */
      timeoutMs: v.optional(period, 800),
    }),
    {},
  ),
  /** How long running calls get at stop. Default: 10 s, well within the 30 s that Kubernetes allows. */
  shutdownGraceMs: v.optional(duration, 10_000),
});

export type ServerConfig = Readonly<v.InferOutput<typeof serverSchema>>;

export function readServerConfig(source: ConfigSource): ServerConfig {
  const { value, problems } = source.readSync(['server'], serverSchema);
  if (problems) throw new StartError(problems);
  return value;
}
