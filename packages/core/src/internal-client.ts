export { downstreamChannel } from './client/call/downstream';
export type { MethodCall } from './client/call/method-call';
// Nothing imports this by name: `grpc-di graph` hides the tokens that it finds in this file.
export { ChannelRegistry } from './client/channel-registry';
export { channelUseOf } from './client/channel-use';
export { type DialledChannel, channelOver } from './client/stub-on';
export { IN_PROCESS, acceptInProcess, defineInProcessServer } from './client/transport/in-process';
export { Connector, type Destination, type Dial } from './client/transport/connector';
