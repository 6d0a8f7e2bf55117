import { Channel, type ChannelOptions, connectivityState as State } from '@grpc/grpc-js';
import { runInCall } from '../../rpc/current-call';
import { closeForGood, superviseChannel } from '../grpc-js-internals';
import { registerListResolver } from './list-resolver';
import { type SocketOptions, Sockets } from './sockets';

export interface ConnectionPlan extends SocketOptions {
  readonly uri: string;
  readonly grpcOptions: ChannelOptions;
}

/** One grpc-js channel, and so one connection to each of its servers. */
export class Connection {
  readonly channel: Channel;
  readonly sockets: Sockets;
  state = State.IDLE;
  calls = 0;
  idleSince = Date.now();

  constructor(
    plan: ConnectionPlan,
    private readonly onChange: () => void,
  ) {
    registerListResolver();
    this.channel = new Channel(plan.uri, plan.credentials(), plan.grpcOptions);
    this.sockets = new Sockets(plan, onChange);
    const isSupervised = superviseChannel(this.channel, () => this.sockets.newAttempt());
    if (!isSupervised && plan.dial) throw new Error('This version of @grpc/grpc-js allows no in-memory connection.');
    this.watch();
  }

  /** How many calls it can carry now. */
  get capacity(): number {
    return this.state === State.READY ? this.sockets.streamLimit : 0;
  }

  connect(): void {
    // Outside any call, which its sockets and timers would otherwise keep alive.
    if (this.state === State.IDLE) runInCall(undefined, () => this.channel.getConnectivityState(true));
  }

  close(): Promise<void> {
    closeForGood(this.channel);
    return this.sockets.close();
  }

  private watch(): void {
    this.state = this.channel.getConnectivityState(false);
    if (this.state === State.SHUTDOWN) return;
    this.channel.watchConnectivityState(this.state, Infinity, () => {
      this.watch();
      // grpc-js is in the middle of its change, and must not be called back into.
      queueMicrotask(this.onChange);
    });
  }
}
