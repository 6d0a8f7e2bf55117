import { Channel, type ChannelOptions, connectivityState as State } from '@grpc/grpc-js';
import { runInCall } from '../../rpc/current-call';
import { closeForGood, superviseChannel } from '../grpc-js-internals';
import { registerListResolver } from './list-resolver';
import { type SocketOptions, Sockets } from './sockets';

/** grpc-js spaces the look-ups themselves, by its backoff. */
const ASK_AGAIN_MS = 200;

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
  /** The calls that are finishing on a socket whose server has said goodbye. They take no room on its successor. */
  readonly leftBehind = new Set<object>();
  private askAgain: NodeJS.Timeout | undefined;

  constructor(
    plan: ConnectionPlan,
    private readonly onChange: () => void,
    private readonly onLost: (connection: Connection) => void,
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

  get hasRoom(): boolean {
    return this.calls - this.leftBehind.size < this.capacity;
  }

  connect(): void {
    if (this.state === State.IDLE) this.wake();
  }

  close(): Promise<void> {
    closeForGood(this.channel);
    return this.sockets.close();
  }

  /** Outside any call, which its sockets and timers would otherwise keep alive. */
  private readonly wake = (): void => void runInCall(undefined, () => this.channel.getConnectivityState(true));

  private watch(): void {
    this.state = this.channel.getConnectivityState(false);
    clearInterval(this.askAgain);
    // After a failed look-up, grpc-js tries again only if it is asked to, and the calls that wait have not reached it.
    if (this.state === State.TRANSIENT_FAILURE) {
      this.askAgain = runInCall(undefined, () => setInterval(this.wake, ASK_AGAIN_MS).unref());
    }
    if (this.state === State.SHUTDOWN) return;
    this.channel.watchConnectivityState(this.state, Infinity, () => {
      if (this.state === State.READY) this.onLost(this);
      this.watch();
      // grpc-js is in the middle of its change, and must not be called back into.
      queueMicrotask(this.onChange);
    });
  }
}
