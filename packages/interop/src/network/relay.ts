import { once } from 'node:events';
import { type AddressInfo, type Socket, connect, createServer } from 'node:net';
import type { TestContext } from 'node:test';

export interface RelayOptions {
  /** Added to each round trip. Default: 0. */
  readonly roundTripMs?: number;
  /** Drops a flow that has been quiet for this long, as a NAT or a cloud's balancer does. Default: never. */
  readonly forgetAfterMs?: number;
}

interface Flow {
  readonly near: Socket;
  readonly far: Socket;
  isDropped: boolean;
}

/** A TCP relay on loopback that stands in for a real network. */
export class Relay {
  address = '';
  /** How many there have been. */
  connections = 0;
  private readonly flows = new Set<Flow>();

  private constructor(
    private readonly port: number,
    private readonly options: RelayOptions,
  ) {}

  static async start(test: TestContext, to: { port: number }, options: RelayOptions = {}): Promise<Relay> {
    const relay = new Relay(to.port, options);
    const server = createServer({ noDelay: true }, (near) => relay.accept(near));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    relay.address = `127.0.0.1:${(server.address() as AddressInfo).port}`;
    test.after(() => (server.close(), relay.killConnections()));
    return relay;
  }

  /** From now on the open connections carry nothing, and neither end is told. */
  dropFlows(): void {
    for (const flow of this.flows) flow.isDropped = true;
  }

  killConnections(): void {
    for (const { near, far } of this.flows) {
      // Node never closes a socket that is reset while it is ending, and then spins at exit.
      if (near.writableEnded) near.destroy();
      else near.resetAndDestroy();
      far.destroy();
    }
    this.flows.clear();
  }

  private accept(near: Socket): void {
    const { roundTripMs = 0, forgetAfterMs } = this.options;
    const flow = { near, far: connect({ port: this.port, host: '127.0.0.1', noDelay: true }), isDropped: false };
    const quiet = forgetAfterMs ? setTimeout(() => (flow.isDropped = true), forgetAfterMs).unref() : undefined;
    const pass = (arrive: () => unknown): void => {
      if (flow.isDropped) return;
      quiet?.refresh();
      if (roundTripMs === 0) arrive();
      else setTimeout(arrive, roundTripMs / 2);
    };
    const carry = (from: Socket, to: Socket): void => {
      from.on('error', () => undefined);
      from.on('data', (bytes) => pass(() => to.write(bytes))).on('close', () => pass(() => to.end()));
    };
    carry(near, flow.far);
    carry(flow.far, near);
    this.flows.add(flow);
    this.connections++;
  }
}
