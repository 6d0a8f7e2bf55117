import { once } from 'node:events';
import { type AddressInfo, type Socket, createServer } from 'node:net';
import { type DescService, create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { Server, ServerCredentials, type ServerOptions, type UntypedServiceImplementation } from '@grpc/grpc-js';
import { EchoService } from '../gen/grpc_di/test/v1/echo_pb';

export interface PlainServerOptions {
  service?: DescService;
  options?: ServerOptions;
  credentials?: ServerCredentials;
  host?: string;
  port?: number;
}

/** A service as grpc-js describes one, with protobuf-es's own codec. */
export function grpcDefinition(service: DescService) {
  const encoder = (schema) => (value) => Buffer.from(toBinary(schema, create(schema, value)));
  const decoder = (schema) => (bytes) => fromBinary(schema, bytes);
  const entries = service.methods.map(({ localName, name, methodKind, input, output }) => [
    localName,
    {
      path: `/${service.typeName}/${name}`,
      requestStream: /client|bidi/.test(methodKind),
      responseStream: /server|bidi/.test(methodKind),
      requestSerialize: encoder(input),
      requestDeserialize: decoder(input),
      responseSerialize: encoder(output),
      responseDeserialize: decoder(output),
    },
  ]);
  return Object.fromEntries(entries);
}

const echo: UntypedServiceImplementation = {
  unary: (call, respond) => respond(null, call.request),
  serverStream(call) {
    for (let count = 0; count < call.request.count; count++) call.write({ ...call.request, count });
    call.end();
  },
  clientStream(call, respond) {
    const texts: string[] = [];
    call.on('data', ({ text }) => texts.push(text));
    call.on('end', () => respond(null, { text: texts.join(''), count: texts.length }));
  },
  bidi: (call) => call.pipe(call),
};

const running: (() => Promise<void>)[] = [];

afterEach(() => Promise.all(running.splice(0).map((stop) => stop())));

/** A hand-written grpc-js server on loopback, stopped after the test. It echoes where `handlers` say nothing else. */
export async function plainServer(handlers: UntypedServiceImplementation = {}, given: PlainServerOptions = {}) {
  const {
    service = EchoService,
    options,
    credentials = ServerCredentials.createInsecure(),
    host = '127.0.0.1',
  } = given;
  const server = new Server(options);
  server.addService(grpcDefinition(service), { ...echo, ...handlers });
  const injector = server.createConnectionInjector(credentials);
  const open = new Set<Socket>();
  const listener = createServer({ noDelay: true }, (socket) => {
    result.connections++;
    open.add(socket);
    socket.on('error', () => undefined).on('close', () => open.delete(socket));
    injector.injectConnection(socket);
  });
  await once(listener.listen(given.port ?? 0, host), 'listening');
  const { port } = listener.address() as AddressInfo;
  const result = {
    port,
    target: `${host}:${port}`,
    /** How many there have been. */
    connections: 0,
    open,
    injector,
    async stop() {
      listener.close();
      server.forceShutdown();
      for (const socket of open) socket.destroy();
      await new Promise(setImmediate);
    },
  };
  running.push(result.stop);
  return result;
}
