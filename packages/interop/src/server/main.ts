import { createApp, provide, token } from '@grpc-di/core';
import { GrpcServer } from '@grpc-di/server';
import { portFlag, readFlags, refuse } from '../flags';
import { type Tap, openTap } from '../wire/tap';
import { TestServicer } from './test-servicer';
import { UncompressedRequests } from './uncompressed-requests';

const flags = readFlags({ port: '', host: '127.0.0.1' });
const listen = { host: flags.host, port: portFlag('port', flags.port) };

// The tap has the public port, and the server a private one behind it.
const tap = provide(token<Tap>('tap'), {
  inject: [GrpcServer, UncompressedRequests],
  async useFactory(server, uncompressed) {
    const opened = await openTap(listen, { host: '127.0.0.1', port: server.port }, uncompressed);
    console.log(`Listening on port ${opened.port}`);
    return opened;
  },
  dispose: (opened) => opened.close(),
});

createApp({
  providers: [GrpcServer, TestServicer, tap],
  config: { server: { listen: '127.0.0.1:0' }, log: { level: 'warn' } },
})
  .run()
  .catch((error: Error) => refuse(error.message));
