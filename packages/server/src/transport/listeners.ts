import type { Server, ServerOptions } from '@grpc/grpc-js';
import type { ServerConfig } from '../server-config';

/** Where a server's connections come from. Test apps replace it, to open no port and read no certificate. */
export abstract class Listeners {
  /** The first TCP port that was bound. */
  port: number | undefined;

  /** Returns the addresses, with the ports that were really bound. */
  abstract open(server: Server, config: ServerConfig): Promise<string[]>;
  /** Opens `server.health.listen`, for a server that has the health service alone. */
  openForProbes?(server: Server, config: ServerConfig): Promise<string[]>;
  /** Keepalive and the like. Connections in memory go without, or a test's fake timers would cut them. */
  connectionTimers?(config: ServerConfig): ServerOptions;
  /** Takes no more connections. Those that are open stay. */
  close?(): void;
}
