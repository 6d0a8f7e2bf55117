import { constants } from 'node:http2';
import { Metadata, type StatusObject } from '@grpc/grpc-js';
import { RpcError, Status } from '@grpc-di/core';
import { FrameRun, type MessageListener } from './frame-run';
import { type GrpcCall, checkCompressedFlags, divertStatus, endedMidMessage, shortenReads } from './grpc-js-internals';
import { onReset } from './resets';
import { afterRoundTrip } from './round-trip';
import type { IncomingCall } from './transport';

export interface RequestListener extends MessageListener {
  /** The caller has sent everything, and means it. */
  onEnd(): void;
}

export interface WireOwner {
  /** The call is cut short. If it has a status already, that is stuck behind responses which the caller does not read. */
  onFailure(reason: RpcError): void;
  /** The status has left, or never will, for the reason given. Called once. */
  onClose(lost: RpcError | undefined): void;
}

// A caller cancels when its deadline passes, which is a little before our copy of that deadline does.
const DEADLINE_SKEW_MS = 25;

/** How long a caller gets to take the status of a call that is over, and to close its own half of the stream. */
const LINGER_MS = 500;

/** One call's connection to its caller. Turns grpc-js's events, some of which mislead, into ones that can be trusted. */
export class Wire {
  readonly call: GrpcCall;
  /** As grpc-js parsed it. Absent if the caller was gone before the call began. */
  metadata: Metadata | undefined;
  requests: RequestListener | undefined;
  owner: WireOwner | undefined;
  isClosed = false;
  private unread: FrameRun | undefined;
  private hasStatus = false;
  private isStatusInHeaders = false;
  private isHalfClosed = false;
  private cutReason: RpcError | undefined;
  private linger: NodeJS.Timeout | undefined;
  private readonly send: GrpcCall['sendStatus'];

  constructor(
    readonly incoming: IncomingCall,
    private readonly isUpload: boolean,
  ) {
    this.call = incoming.call;
    this.send = divertStatus(this.call, (status) => this.onOwnStatus(status));
    checkCompressedFlags(this.call);
    incoming.stream?.on('aborted', onReset);
    this.call.start(this);
    if (this.metadata) shortenReads(this.call);
  }

  sendStatus(status: StatusObject): void {
    const { stream } = this.incoming;
    this.hasStatus = true;
    this.isStatusInHeaders = !this.isGone && !stream?.headersSent;
    this.send.call(this.call, status);
  }

  /** Asks for one more request, which may be handed over before this returns. */
  read(): void {
    if (this.unread && !this.unread.isEmpty) return this.unread.shift(this.listener);
    this.unread = undefined;
    this.call.startRead();
  }

  /** Gives a status that is still queued a moment to leave, and then drops it with all that is before it. */
  cut(reason: RpcError): void {
    this.cutReason ??= reason;
    if (!this.hasStatusLeft) this.closeSoon();
  }

  onReceiveMetadata(metadata: Metadata): void {
    this.metadata = metadata;
  }

  onReceiveMessage(received: Buffer | FrameRun): void {
    if (received instanceof FrameRun) (this.unread = received).shift(this.listener);
    else this.listener?.onMessage(received, 0, received.length);
  }

  onReceiveHalfClose(): void {
    this.isHalfClosed = true;
    const session = this.isUpload && !this.hasStatus && this.incoming.stream?.session;
    // A grpc-js client that cancels an upload ends it normally first. Its reset is right behind, so wait for that.
    if (session) afterRoundTrip(session, () => this.endRequests());
    else this.endRequests();
  }

  /** grpc-js says this once for each call: after a cancel, and after a normal end too. */
  onCancel(): void {
    if (!this.hasStatus) this.owner?.onFailure(this.whyGone());
    this.isClosed = true;
    // A caller that goes on sending would keep the stream, and with it the server's stop, waiting.
    if (!this.isHalfClosed) this.closeSoon();
    this.owner?.onClose(this.hasStatusLeft ? undefined : (this.cutReason ?? this.whyGone()));
    // Node's table of streams keeps many until a full collection. What they no longer point to is collected young.
    this.owner = this.requests = undefined;
    if (this.isHalfClosed) this.incoming.stream?.removeAllListeners('data').removeAllListeners('end');
  }

  /** Requests that come after the status are dropped. */
  private get listener(): RequestListener | undefined {
    return this.hasStatus ? undefined : this.requests;
  }

  private get isGone(): boolean {
    const { stream } = this.incoming;
    return stream !== undefined && (stream.closed || stream.destroyed);
  }

  private get hasStatusLeft(): boolean {
    return this.isStatusInHeaders || this.incoming.stream?.sentTrailers !== undefined;
  }

  /** A status that grpc-js wanted to send by itself. */
  private onOwnStatus({ code, details }: StatusObject): void {
    if (this.hasStatus && code !== Status.DEADLINE_EXCEEDED) return;
    // It takes a write that failed because the caller has gone for an internal error.
    if (this.isGone) return this.owner?.onFailure(this.whyGone());
    // The request's encoding is unknown, and only full headers list the known ones.
    const isUnknownEncoding = code === Status.UNIMPLEMENTED;
    if (isUnknownEncoding) this.call.sendMetadata(new Metadata());
    this.owner?.onFailure(new RpcError(code, isUnknownEncoding ? `${details}. Use gzip or deflate` : details));
  }

  private whyGone(): RpcError {
    return Number(this.call.getDeadline()) - Date.now() < DEADLINE_SKEW_MS
      ? new RpcError(Status.DEADLINE_EXCEEDED, 'Deadline exceeded')
      : new RpcError(Status.CANCELLED, 'Cancelled');
  }

  private closeSoon(): void {
    const { stream } = this.incoming;
    if (!stream || this.isGone || this.linger) return;
    const close = (): void => stream.close(this.hasStatusLeft ? constants.NGHTTP2_NO_ERROR : constants.NGHTTP2_CANCEL);
    this.linger = setTimeout(close, LINGER_MS);
    stream.once('close', () => clearTimeout(this.linger));
  }

  private endRequests(): void {
    if (this.hasStatus) return;
    if (this.isGone) this.owner?.onFailure(this.whyGone());
    else if (endedMidMessage(this.call))
      this.owner?.onFailure(new RpcError(Status.INTERNAL, 'The request was truncated'));
    else this.requests?.onEnd();
  }
}
