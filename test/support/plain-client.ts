import { type DescService, create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { type ChannelCredentials, type ChannelOptions, credentials, makeGenericClientConstructor } from '@grpc/grpc-js';
import { afterTest } from './serve';

/** grpc-js's own client, with its callbacks and Node streams: a caller that shares no code with ours. */
export function plainClient(
  service: DescService,
  address: string,
  options: ChannelOptions = {},
  security: ChannelCredentials = credentials.createInsecure(),
) {
  const definition = Object.fromEntries(
    service.methods.map((method) => [
      method.localName,
      {
        path: `/${service.typeName}/${method.name}`,
        requestStream: method.proto.clientStreaming,
        responseStream: method.proto.serverStreaming,
        requestSerialize: (value: never) => Buffer.from(toBinary(method.input, create(method.input, value))),
        responseDeserialize: (bytes: Buffer) => fromBinary(method.output, bytes),
      },
    ]),
  );
  const Client = makeGenericClientConstructor(definition as never, service.name);
  const client = new Client(address, security, {
    'grpc.use_local_subchannel_pool': 1,
    'grpc.enable_http_proxy': 0,
    'grpc.enable_retries': 0,
    ...options,
  });
  afterTest(() => client.close());
  return client;
}
