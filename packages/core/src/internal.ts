// What the other @grpc-di packages need of this one. They move in lock-step with it, so none of this is public API.
export { Container } from './container/container';
export type { Graph } from './container/graph';
export { RPC_NAMES, isPromiseLike } from './container/hooks';
export type { Node } from './container/node';
export { Pending, inOrder } from './container/pending';
export { formatProblems } from './container/problem';
export { isToken, tokenName } from './container/token';
export { type CheckContext, defineDefaultProvider, defineTraits } from './container/traits';

export { ActiveCall, MAX_TIMEOUT_MS } from './rpc/active-call';
export { type Codec, CodecError, codecFor } from './rpc/codec/codec';
export { COMPRESSIONS, assertCompression, compressionOf, keepCompression } from './rpc/compression';
export { COMPRESSORS, type Encoding } from './rpc/compressors';
export { runInCall } from './rpc/current-call';
export { FRAME_HEADER_BYTES, writeFrame, writeFrameHeader } from './rpc/frame';
export { isAsyncIterable, runInterceptors } from './rpc/interceptor';
export { JobCall } from './rpc/job-call';
export { isLoopback } from './rpc/loopback';
export { keepPingsWorking } from './rpc/keep-pings-working';
export { MessageReader, type MessageSource } from './rpc/message-reader';
export { HEADER_OVERHEAD_BYTES, metadataMistake } from './rpc/metadata';
export { methodName, streamsRequests, streamsResponses } from './rpc/method';
export { tidyPem } from './rpc/pem';
export { downstreamOrigin } from './rpc/rpc-error';
export { warnOnce } from './rpc/warn-once';
export { DETAILS_KEY, fromWireStatus, toWireStatus } from './rpc/wire-status';
export { Roster } from './rpc/roster';
export { UNWIND_MS, within } from './rpc/within';

export { assertOptions } from './config/assert-options';
export { configPathOf } from './config/config';
export { ConfigSource } from './config/config-source';
export { envName } from './config/names';
export { count, duration, metadataBytes, pemEntries, rawOptions } from './config/setting-schemas';
export { suggest } from './config/suggest';

export { AppRuntime } from './app/app-runtime';

export type { MethodCall } from './client/call/method-call';
// Nothing imports this by name: `grpc-di graph` hides the tokens that it finds in this file.
export { ChannelRegistry } from './client/channel-registry';
export { channelUseOf } from './client/channel-use';
export { type DialledChannel, channelOver } from './client/stub-on';
export { Connector, type Destination, type Dial } from './client/transport/connector';

export { ServerReflection as ReflectionV1 } from './gen/grpc/reflection/v1/reflection_pb';
export { ServerReflection as ReflectionV1Alpha } from './gen/grpc/reflection/v1alpha/reflection_pb';
