import type { Duplex } from 'node:stream';
import { socketPair } from '@grpc-di/core/internal';
import { type Entrance, Listeners } from '@grpc-di/server/internal';

/** Gives a server its connections by hand, in place of a port. */
export class MemoryListeners extends Listeners {
  servesWeb = false;
  private entrance: Entrance | undefined;
  private readonly sockets = new Set<Duplex>();

  override async open(entrance: Entrance): Promise<string[]> {
    this.entrance = entrance;
    this.servesWeb = entrance.connections.alpnProtocols.includes('http/1.1');
    return [];
  }

  /** The client's end of a new connection. */
  connect(options?: { isPaced: boolean }): Duplex {
    if (!this.entrance) throw new Error('The test app is not serving: it has stopped, or has no GrpcServer');
    const [client, server] = socketPair(options);
    this.sockets.add(server.once('close', () => this.sockets.delete(server)));
    this.entrance.connections.accept(server);
    return client;
  }

  override close(): void {
    this.entrance = undefined;
  }

  /** As if the process had gone: every call is cancelled, and no other is taken. */
  hangUp(): void {
    this.close();
    for (const socket of this.sockets) socket.destroy();
  }
}
