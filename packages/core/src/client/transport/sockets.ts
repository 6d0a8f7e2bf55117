import type { ClientHttp2Session } from 'node:http2';
import { type NetConnectOpts, connect } from 'node:net';
import type { Duplex } from 'node:stream';
import type { ChannelCredentials } from '@grpc/grpc-js';
import { keepPingsWorking } from '../../rpc/keep-pings-working';
import { within } from '../../rpc/within';
import type { Attempt } from '../grpc-js-internals';
import type { Dial } from './connector';

/** How long a peer gets to answer our goodbye. */
const GOODBYE_MS = 250;

export interface SocketOptions {
  readonly connectTimeoutMs: number;
  readonly credentials: () => ChannelCredentials;
  readonly dial: Dial | undefined;
}

/** The sockets under one grpc-js channel, which by itself waits forever for a silent peer, to connect and to close. */
export class Sockets {
  /** How many calls the servers take at once, or `Infinity` if that is not known. */
  streamLimit = Infinity;
  /** Why the last attempt to connect failed, until one succeeds. */
  lastFailure: string | undefined;
  private readonly open = new Set<Duplex>();
  private readonly sessions = new Set<ClientHttp2Session>();
  private readonly handshakes = new Set<(reason: Error) => void>();
  private isClosed = false;

  constructor(
    private readonly options: SocketOptions,
    private readonly onLimitChange: () => void,
  ) {}

  newAttempt(): Attempt {
    if (this.isClosed) throw new Error('The channel is closed');
    let socket: Duplex | undefined;
    let failure: Error | undefined;
    const adopt = (opened: Duplex): Duplex => {
      socket = opened;
      this.open.add(opened);
      // grpc-js learns of errors through the session, and listens only while there is one.
      opened.on('error', () => undefined).once('close', () => this.open.delete(opened));
      return failure ? opened.destroy() : opened;
    };
    return {
      credentials: this.options.credentials(),
      openSocket: async (address, viaProxy) => {
        if (failure) throw failure;
        const dial = this.options.dial ?? viaProxy;
        return dial ? adopt(await dial()) : connectTcp(address, adopt);
      },
      supervise: (handshake) =>
        this.limitTime(handshake).then(
          (session) => this.watch(session),
          (error: Error) => {
            failure = error;
            this.lastFailure = error?.message ?? String(error);
            socket?.destroy();
            throw error;
          },
        ),
    };
  }

  /** Call it once the channel is closed. Resolves when no socket is left. */
  async close(): Promise<void> {
    this.isClosed = true;
    for (const giveUp of this.handshakes) giveUp(new Error('The channel is closed'));
    const closing = [...this.open].map((socket) => new Promise((resolve) => socket.once('close', resolve)));
    await within(GOODBYE_MS, Promise.all(closing));
    for (const socket of this.open) socket.destroy();
  }

  private limitTime(handshake: Promise<ClientHttp2Session>): Promise<ClientHttp2Session> {
    const { connectTimeoutMs } = this.options;
    let cleanUp: () => void;
    return new Promise<ClientHttp2Session>((resolve, reject) => {
      const expire = (): void => reject(new Error(`no answer within connectTimeoutMs (${connectTimeoutMs} ms)`));
      const timer = setTimeout(expire, connectTimeoutMs).unref();
      this.handshakes.add(reject);
      cleanUp = () => {
        clearTimeout(timer);
        this.handshakes.delete(reject);
      };
      handshake.then(resolve, reject);
    }).finally(() => cleanUp());
  }

  private watch(session: ClientHttp2Session): void {
    const forget = (): void => {
      this.sessions.delete(session);
      this.measure();
    };
    this.lastFailure = undefined;
    this.sessions.add(session);
    keepPingsWorking(session);
    session.on('remoteSettings', () => this.measure());
    session.once('goaway', forget).once('close', forget);
    this.measure();
  }

  /** Calls are dealt out evenly, so the strictest server is full first. */
  private measure(): void {
    const limits = [...this.sessions].map((session) => session.remoteSettings?.maxConcurrentStreams ?? Infinity);
    this.streamLimit = limits.length > 0 ? Math.min(...limits) * limits.length : Infinity;
    this.onLimitChange();
  }
}

function connectTcp(address: NetConnectOpts, adopt: (socket: Duplex) => void): Promise<Duplex> {
  return new Promise((resolve, reject) => {
    const socket = connect(address, () => resolve(socket));
    socket.once('error', reject).once('close', () => reject(new Error('The socket was closed')));
    adopt(socket);
  });
}
