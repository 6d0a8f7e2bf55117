import type { Duplex } from 'node:stream';
import { type ConnectionInjector, type Server, ServerCredentials } from '@grpc/grpc-js';
import { socketPair } from '@grpc-di/core/internal';
import { Listeners } from '@grpc-di/server/internal';

/** Gives a server its connections by hand, in place of a port. */
export class MemoryListeners extends Listeners {
  private injector: ConnectionInjector | undefined;
  private readonly sockets = new Set<Duplex>();

  override async open(server: Server): Promise<string[]> {
    this.injector = server.createConnectionInjector(ServerCredentials.createInsecure());
    return [];
  }

  /** The client's end of a new connection. */
  connect(): Duplex {
    if (!this.injector) throw new Error('The test app is not serving: it has stopped, or has no GrpcServer');
    const [client, server] = socketPair();
    this.sockets.add(server.once('close', () => this.sockets.delete(server)));
    this.injector.injectConnection(server);
    return client;
  }

  /** As if the process had gone: every call is cancelled, and no other is taken. */
  hangUp(): void {
    this.injector = undefined;
    for (const socket of this.sockets) socket.destroy();
  }
}
