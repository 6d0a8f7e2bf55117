// Everything that the client needs of grpc-js and that it does not export. Without it calls still work, with a warning.
import { type ClientHttp2Session, type ClientHttp2Stream, type IncomingHttpHeaders, constants } from 'node:http2';
import type { NetConnectOpts } from 'node:net';
import { type Duplex, addAbortSignal } from 'node:stream';
import {
  type Channel,
  type ChannelCredentials,
  type ChannelOptions,
  type Metadata,
  type StatusObject,
  experimental,
} from '@grpc/grpc-js';
import { runInCall } from '../rpc/current-call';
import { FRAME_HEADER_BYTES } from '../rpc/frame';
import { Status } from '../rpc/status';
import { warnOnce } from '../rpc/warn-once';
import { type AttemptListener, UntilStatus } from './transport/until-status';

/** One attempt to connect to one address. */
export interface Attempt {
  /** Fresh ones, since those that the channel was made with may have been rotated. */
  readonly credentials: ChannelCredentials;
  /** Opens the socket. `viaProxy` is grpc-js's own way, given if a proxy is to be used. */
  openSocket(address: NetConnectOpts, viaProxy?: () => Promise<Duplex>): Promise<Duplex>;
  /** Is given the handshake. Rejecting ends the attempt. */
  supervise(handshake: Promise<ClientHttp2Session>): Promise<unknown>;
}

interface Transport {
  session: ClientHttp2Session;
  activeCalls?: Set<SubchannelCall>;
  maybeStartKeepalivePingTimer?: () => void;
}

interface Subchannel {
  channelTarget: experimental.GrpcUri;
  connector?: {
    connect(address: unknown, secure: unknown, options: ChannelOptions): Promise<Transport>;
    tcpConnect?: (address: NetConnectOpts, options: ChannelOptions) => Promise<Duplex>;
  };
  createCall(...args: unknown[]): SubchannelCall;
}

interface SubchannelCall {
  http2Stream: ClientHttp2Stream;
  listener?: AttemptListener;
  unpushedReadMessages?: unknown[];
  /** Its state is 0 between messages. */
  decoder?: { readState?: number };
  finalStatus: StatusObject | null;
  readsClosed: boolean;
  serverEndedCall: boolean;
  connectionDropped: boolean;
  handleTrailers(headers: IncomingHttpHeaders): void;
  destroyHttp2Stream(): void;
  outputStatus(): void;
  endCall(status: Partial<StatusObject>): void;
  cancelWithStatus(code: Status, details: string): void;
}

/** Lets us make and watch a channel's connections, and mends its calls. Says whether this grpc-js allows it. */
export function superviseChannel(channel: Channel, newAttempt: () => Attempt): boolean {
  type Pool = { getOrCreateSubchannel?: (...args: unknown[]) => Subchannel };
  const pool = (channel as unknown as { internalChannel?: { subchannelPool?: Pool } }).internalChannel?.subchannelPool;
  const getOrCreate = pool?.getOrCreateSubchannel?.bind(pool);
  if (!pool || !getOrCreate) return degrade('connect timeouts and further connections');
  const seen = new WeakSet<Subchannel>();
  pool.getOrCreateSubchannel = (...args) => {
    const subchannel = getOrCreate(...args);
    if (!seen.has(subchannel)) superviseSubchannel(subchannel, newAttempt);
    seen.add(subchannel);
    return subchannel;
  };
  return true;
}

/** A resolver that was asked just before the close still answers, and grpc-js would then try to connect forever. */
export function closeForGood(channel: Channel): void {
  type Internal = { resolvingLoadBalancer?: { childLoadBalancer?: { updateAddressList(): boolean } } };
  const balancer = (channel as unknown as { internalChannel?: Internal }).internalChannel?.resolvingLoadBalancer;
  channel.close();
  if (balancer?.childLoadBalancer) balancer.childLoadBalancer.updateAddressList = () => true;
  else degrade('closing a channel that has only just opened');
}

function superviseSubchannel(subchannel: Subchannel, newAttempt: () => Attempt): void {
  const { connector } = subchannel;
  const tcpConnect = connector?.tcpConnect?.bind(connector);
  if (!connector || !tcpConnect) return void degrade('connect timeouts and further connections');
  const connect = connector.connect.bind(connector);
  const supervisedConnect = async (address: unknown, options: ChannelOptions): Promise<Transport> => {
    const attempt = newAttempt();
    connector.tcpConnect = async (to) => {
      const viaProxy = 'grpc.http_connect_target' in options ? () => tcpConnect(to, options) : undefined;
      const socket = await attempt.openSocket(to, viaProxy);
      return 'setNoDelay' in socket ? socket : Object.assign(socket, { setNoDelay: () => socket });
    };
    const secure = attempt.credentials._createSecureConnector(subchannel.channelTarget, options);
    const connecting = connect(address, secure, options);
    await attempt.supervise(connecting.then(({ session }) => session));
    const transport = await connecting;
    const startKeepalive = transport.maybeStartKeepalivePingTimer?.bind(transport);
    if (startKeepalive) transport.maybeStartKeepalivePingTimer = () => runInCall(undefined, startKeepalive);
    // A grpc-js server hangs up with this code, which would pass for a cancellation of each call and never be retried.
    transport.session.on('goaway', (code) => {
      if (code === constants.NGHTTP2_CANCEL) transport.activeCalls?.forEach((call) => (call.connectionDropped = true));
    });
    return transport;
  };
  // Some call sets off each connection and its keepalive timer, and they would keep that call in memory.
  connector.connect = (address, _secure, options) => runInCall(undefined, () => supervisedConnect(address, options));
  const createCall = subchannel.createCall.bind(subchannel);
  subchannel.createCall = (...args) => {
    const call = createCall(...args);
    if (call.unpushedReadMessages && call.http2Stream) {
      call.handleTrailers = keepUnreadMessages;
      call.destroyHttp2Stream = resetWithoutEnding;
    } else degrade('delivery of the messages that precede an error');
    if (call.listener) call.listener = new UntilStatus(call.listener);
    else degrade('early release of finished calls');
    return call;
  };
}

/** grpc-js drops unread messages on a failure, a late write or a hang-up. Here the server's status waits for the reader. */
function keepUnreadMessages(this: SubchannelCall, received: IncomingHttpHeaders): void {
  const original = Object.getPrototypeOf(this) as SubchannelCall;
  const { http2Stream: stream } = this;
  let headers = withDecodableMessage(received);
  let code = Number(headers['grpc-status']);
  const isCaughtUp = stream.readableLength === 0 && this.unpushedReadMessages?.length === 0 && stream.writableEnded;
  if ((code === 0 && isCaughtUp && !this.decoder?.readState) || Number.isNaN(code) || this.finalStatus)
    return original.handleTrailers.call(this, headers);
  // All that the server sent has arrived, and this moves it to where a closing connection cannot take it along.
  while (stream.read() !== null);
  this.readsClosed = true;
  // grpc-js takes a stream that stops in the middle of a message for a whole one.
  if (code === 0 && this.decoder?.readState) {
    code = Status.INTERNAL;
    headers = { ...headers, 'grpc-message': 'The response was truncated' };
  }
  this.outputStatus = () => {
    if (this.finalStatus?.code === Status.OK) this.finalStatus.code = code;
    original.outputStatus.call(this);
  };
  // Only OK waits, so the real code is put back on the way out.
  original.handleTrailers.call(this, { ...headers, 'grpc-status': '0' });
  this.endCall = () => undefined;
  this.cancelWithStatus = (cancelCode, details) =>
    original.endCall.call(this, { ...this.finalStatus, code: cancelCode, details });
}

/** grpc-js's `decodeURI` leaves the escapes of `#$&+,/:;=?@` in place, and it drops a message with unescaped UTF-8. */
function withDecodableMessage(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  const message = headers['grpc-message'];
  if (typeof message !== 'string' || !/[^ -$&-~]/.test(message)) return headers;
  const decodable = message
    .replace(/%(2[346bcf]|3[abdf]|40)/gi, decodeURIComponent)
    .replace(/[^ -~]/g, (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);
  return { ...headers, 'grpc-message': decodable };
}

/** grpc-js ends a cancelled upload normally before it resets it, so that a server takes half for the whole. */
function resetWithoutEnding(this: SubchannelCall): void {
  const { http2Stream: stream } = this;
  if (!this.serverEndedCall && !stream.writableEnded && !stream.destroyed) addAbortSignal(AbortSignal.abort(), stream);
  else (Object.getPrototypeOf(this) as SubchannelCall).destroyHttp2Stream.call(this);
}

/** The write flag that keeps grpc-js from compressing. */
export const NO_COMPRESS = 2;

/**
 * Makes a call, before its start, take whole frames in place of messages, since grpc-js writes one message at a time
 * and compresses only by channel. Says whether this grpc-js allows it.
 */
export function takeFrames(call: experimental.CallStream, encoding: string | undefined): boolean {
  const factories = (call as { filterStackFactory?: { factories?: unknown } }).filterStackFactory?.factories;
  if (!Array.isArray(factories)) return degrade('compression and batching of requests');
  factories.push({ createFilter: () => new FrameFilter(encoding) });
  return true;
}

type Write = Awaited<ReturnType<experimental.Filter['sendMessage']>>;

/** Runs after grpc-js's own filter, and takes off the frame that it put around ours. */
class FrameFilter extends experimental.BaseFilter {
  constructor(private readonly encoding: string | undefined) {
    super();
  }

  override async sendMetadata(pending: Promise<Metadata>): Promise<Metadata> {
    const metadata = await pending;
    if (this.encoding) metadata.set('grpc-encoding', this.encoding);
    return metadata;
  }

  override async sendMessage(pending: Promise<Write>): Promise<Write> {
    return { message: (await pending).message.subarray(FRAME_HEADER_BYTES) };
  }
}

function degrade(feature: string): false {
  warnOnce(`This version of @grpc/grpc-js has changed inside, so grpc-di goes without ${feature}. Upgrade grpc-di.`);
  return false;
}
