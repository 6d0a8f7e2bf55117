import { type Server, ServerCredentials } from '@grpc/grpc-js';
import { StartError } from '@grpc-di/core';
import type { ServerConfig } from '../server-config';

/** Where a server's connections come from. Test apps replace it, to open no port. */
export class Listeners {
  /** The first TCP port that was bound. */
  port: number | undefined;

  /** Returns the addresses, with the ports that were really bound. */
  async open(server: Server, config: ServerConfig): Promise<string[]> {
    const bound: string[] = [];
    for (const address of [config.listen].flat()) {
      const port = await bind(server, address);
      const isTcp = !address.startsWith('unix:');
      if (isTcp) this.port ??= port;
      bound.push(isTcp ? address.replace(/:0$/, `:${port}`) : address);
    }
    return bound;
  }
}

function bind(server: Server, address: string): Promise<number> {
  return new Promise((resolve, reject) => {
    server.bindAsync(address, ServerCredentials.createInsecure(), (cause, port) => {
      if (!cause) return resolve(port);
      const busy = cause.message.includes('EADDRINUSE');
      const problem = {
        message: `Cannot listen on ${address}: ${busy ? 'the address is already in use' : cause.message}`,
        fix: `${busy ? 'Stop what is using it, or set' : 'Set'} another address in server.listen (SERVER__LISTEN).`,
      };
      reject(new StartError([problem], { cause }));
    });
  });
}
