import { once } from 'node:events';
import { type AddressInfo, type Socket, connect, createServer } from 'node:net';
import { MessageScanner, type WireMessage } from './message-scanner';

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface TapListener {
  /** Called before the server can have read the message. `peer` is the caller's address as the server sees it. */
  onRequest(message: WireMessage, peer: string): void;
  onResponse?(message: WireMessage): void;
}

export interface Tap {
  readonly port: number;
  close(): void;
}

/** A TCP relay that changes no byte, and reports the gRPC messages that pass: grpc-js hides their compressed flag. */
export async function openTap(listen: Address, target: Address, listener: TapListener): Promise<Tap> {
  const sockets = new Set<Socket>();
  const relay = (from: Socket, to: Socket, scanner: MessageScanner): void => {
    sockets.add(from);
    from.on('data', (chunk) => scanner.push(chunk)).pipe(to);
    from.on('error', () => to.destroy()).on('close', () => sockets.delete(from));
  };
  const server = createServer({ noDelay: true }, (caller) => {
    const callee = connect({ ...target, noDelay: true, autoSelectFamily: true });
    const requests: WireMessage[] = [];
    // The address is known only once connected, and until then the server has read nothing.
    const report = (): void => {
      if (callee.connecting) return;
      for (const message of requests.splice(0))
        listener.onRequest(message, `${callee.localAddress}:${callee.localPort}`);
    };
    callee.once('connect', report);
    const fromCaller = new MessageScanner('client', (message) => {
      requests.push(message);
      report();
    });
    relay(caller, callee, fromCaller);
    relay(callee, caller, new MessageScanner('server', (message) => listener.onResponse?.(message)));
  });
  await once(server.listen(listen), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
