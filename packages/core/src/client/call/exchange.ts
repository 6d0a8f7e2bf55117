import type { Channel, Metadata, StatusObject, experimental } from '@grpc/grpc-js';
import type { Compression } from '../../rpc/compression';
import { currentActiveCall, runInCall } from '../../rpc/current-call';
import { metadataMistake } from '../../rpc/metadata';
import { RpcError } from '../../rpc/rpc-error';
import { Status } from '../../rpc/status';
import type { Connection } from '../transport/connection';
import type { PoolUser } from '../transport/connection-pool';
import { parentError, signalError } from './abort-errors';
import { bearerToken } from './bearer-token';
import type { OutgoingCall } from './outgoing-call';
import { RequestWriter } from './request-writer';
import { statusError } from './status-error';

const DEFAULT_MAX_METADATA_BYTES = 16 * 1024;

export interface ExchangeListener {
  /** For a client that has its own arguments for grpc-js. */
  createCall?(channel: Channel, deadlineMs: number): experimental.CallStream;
  /** The next one comes only after `read()`. What this throws fails the call. */
  onMessage(bytes: Buffer): void;
  /** Called once, and nothing after it. */
  onEnd(failure: Error | undefined): void;
}

/** One attempt at a call of any kind, in bytes: from token and connection to status. */
export class Exchange implements PoolUser {
  readonly writer = new RequestWriter((error) => this.fail(error));
  isEnded = false;
  slot = -1;
  connection: Connection | undefined;
  raw: experimental.CallStream | undefined;
  private readonly metadata: Metadata;
  private readonly deadlineMs: number;
  private timer: NodeJS.Timeout | undefined;
  private isStarted = false;
  private isReading = false;
  private headers: Metadata | undefined;

  constructor(
    readonly call: OutgoingCall,
    private readonly listener: ExchangeListener,
    /** Whether other attempts use the call too, and so may change it while this one waits. */
    isOneOfSeveral = false,
  ) {
    this.metadata = isOneOfSeveral ? call.metadata.clone() : call.metadata;
    this.deadlineMs = call.deadlineMs;
    call.responseHeaders = call.responseTrailers = undefined;
  }

  get waitsForReady(): boolean {
    return this.call.options.waitForReady ?? this.call.defaults.waitForReady;
  }

  /** Sends the headers. Requests may be written before. */
  start(): void {
    if (this.isStarted || this.isEnded) return;
    this.isStarted = true;
    const { parent, options, via } = this.call;
    if (parent?.abortReason) return this.onParentAbort(parent.abortReason);
    if (options.signal?.aborted) return this.handleEvent();
    if (this.deadlineMs !== Infinity && this.deadlineMs <= Date.now()) return this.expire('before the call began');
    parent?.onAbort(this.onParentAbort);
    options.signal?.addEventListener('abort', this);
    const { tokenProvider } = via.profile;
    if (!tokenProvider || this.metadata.get('authorization').length > 0) return this.connect();
    this.limitWait(() => `while waiting for ${tokenProvider.name}`);
    bearerToken(this.call, tokenProvider).then(
      (header) => {
        this.metadata.set('authorization', header);
        if (!this.isEnded) this.connect();
      },
      (error) => this.fail(error),
    );
  }

  /** Says whether there is room for more. */
  write(bytes: Buffer, compression: Compression = this.call.compression): boolean {
    const { maxSendMessageBytes } = this.call.defaults;
    if (bytes.length > maxSendMessageBytes)
      this.tooLarge('request', bytes, `maxSendMessageBytes (${maxSendMessageBytes})`);
    return this.isEnded || this.writer.write(bytes, compression);
  }

  read(): void {
    if (this.isReading || !this.raw || this.isEnded) return;
    this.isReading = true;
    this.raw.startRead();
  }

  /** Ends the call from this side, with that very error. The server sees a cancellation. */
  fail(error: unknown): void {
    if (this.isEnded) return;
    this.raw?.cancelWithStatus(Status.CANCELLED, 'Cancelled by the caller');
    this.finish((error || new Error(`${this.call.defaults.name} was ended by a throw of ${String(error)}`)) as Error);
  }

  onConnection({ channel }: Connection): void {
    const { call } = this;
    // A connection comes free in the context of some other call.
    if (currentActiveCall() !== call.context) return runInCall(call.context, () => this.open(channel));
    this.open(channel);
  }

  onPoolFailure(error: Error): void {
    const { call } = this;
    const code = error instanceof RpcError ? error.code : Status.UNAVAILABLE;
    this.fail(call.error(code, `${call.via.label} cannot be used: ${error.message}`, { cause: error }));
  }

  /** The `abort` event of the caller's signal. */
  handleEvent(): void {
    this.fail(signalError(this.call));
  }

  onReceiveMetadata(headers: Metadata): void {
    if (this.isEnded) return;
    this.headers = this.call.responseHeaders = headers;
    try {
      this.call.options.onHeaders?.(headers);
    } catch (error) {
      this.fail(error);
    }
  }

  onReceiveMessage(bytes: Buffer): void {
    this.isReading = false;
    const { maxReceiveMessageBytes } = this.call.defaults;
    if (bytes.length > maxReceiveMessageBytes)
      this.tooLarge('response', bytes, `maxReceiveMessageBytes (${maxReceiveMessageBytes})`);
    try {
      if (!this.isEnded) this.listener.onMessage(bytes);
    } catch (error) {
      this.fail(error);
    }
  }

  onReceiveStatus(status: StatusObject): void {
    if (this.isEnded) return;
    this.call.responseTrailers = status.metadata;
    try {
      this.call.options.onTrailers?.(status.metadata);
    } catch (error) {
      return this.fail(error);
    }
    const { call, headers, deadlineMs } = this;
    this.finish(status.code === Status.OK ? undefined : statusError(call, status, { headers, deadlineMs }));
  }

  private connect(): void {
    const { call } = this;
    const { pool, profile, label } = call.via;
    const mistake = metadataMistake(this.metadata, profile.settings.maxMetadataBytes ?? DEFAULT_MAX_METADATA_BYTES);
    if (mistake) return this.fail(call.error(Status.INTERNAL, mistake));
    if (this.waitsForReady) this.metadata.setOptions({ waitForReady: true });
    try {
      pool.acquire(this);
    } catch (error) {
      return this.onPoolFailure(error as Error);
    }
    if (this.raw || this.isEnded) return;
    this.limitWait(() => {
      const failure = pool.first?.sockets.lastFailure;
      return `while waiting for a connection on ${label}${failure ? `. Last error: ${failure}` : ''}`;
    });
  }

  private open(channel: Channel): void {
    const { defaults, compression, laterCompression } = this.call;
    clearTimeout(this.timer);
    const raw =
      this.listener.createCall?.(channel, this.deadlineMs) ??
      channel.createCall(defaults.path, this.deadlineMs, undefined, null, undefined);
    this.raw = raw;
    this.writer.prepare(raw, compression, laterCompression ?? defaults.compression);
    raw.start(this.metadata, this);
    // At once, since grpc-js buffers without bound until the first read.
    this.read();
    this.writer.attach(raw);
  }

  /** Keeps the deadline until grpc-js has the call. */
  private limitWait(circumstance: () => string): void {
    clearTimeout(this.timer);
    if (this.deadlineMs === Infinity) return;
    this.timer = setTimeout(() => this.expire(circumstance()), Math.max(0, this.deadlineMs - Date.now()));
  }

  private expire(circumstance: string): void {
    this.fail(this.call.error(Status.DEADLINE_EXCEEDED, `deadline exceeded ${circumstance}`));
  }

  private tooLarge(what: string, { length }: Buffer, limit: string): void {
    this.fail(this.call.error(Status.RESOURCE_EXHAUSTED, `a ${what} of ${length} bytes is over ${limit}`));
  }

  private readonly onParentAbort = (cause: RpcError): void => this.fail(parentError(this.call, cause));

  private finish(failure: Error | undefined): void {
    const { parent, options, via } = this.call;
    this.isEnded = true;
    clearTimeout(this.timer);
    parent?.offAbort(this.onParentAbort);
    options.signal?.removeEventListener('abort', this);
    via.pool.release(this);
    this.writer.discard();
    this.call.onAttemptEnd?.(failure);
    this.listener.onEnd(failure);
  }
}
