import { constants } from 'node:http2';
import type { Metadata, StatusObject } from '@grpc/grpc-js';
import { RpcError, Status } from '@grpc-di/core';
import { type GrpcCall, divertStatus, endedMidMessage } from './grpc-js-internals';
import { afterRoundTrip } from './round-trip';
import type { IncomingCall } from './transport';

export interface RequestListener {
  onMessage(bytes: Buffer): void;
  /** The caller has sent everything, and means it. */
  onEnd(): void;
}

// A caller cancels when its deadline passes, which is a little before our copy of that deadline does.
const DEADLINE_SKEW_MS = 25;

/** One call's connection to its caller. Turns grpc-js's events, some of which mislead, into ones that can be trusted. */
export class Wire {
  readonly call: GrpcCall;
  /** Absent if the caller was gone before the call began. */
  metadata: Metadata | undefined;
  requests: RequestListener | undefined;
  /** The call ended for a reason outside the handler. The status is still to be sent. */
  onFailure: ((reason: RpcError) => void) | undefined;
  private hasStatus = false;
  private readonly send: GrpcCall['sendStatus'];

  constructor(
    readonly incoming: IncomingCall,
    private readonly isUpload: boolean,
  ) {
    this.call = incoming.call;
    this.send = divertStatus(this.call, ({ code, details }) => {
      // The deadline has passed with our status still queued behind responses that the caller does not read.
      if (this.hasStatus) this.reset();
      else this.onFailure?.(new RpcError(code, details));
    });
    this.call.start(this);
  }

  sendStatus(status: StatusObject): void {
    this.hasStatus = true;
    this.send.call(this.call, status);
  }

  /** Drops whatever is still queued for the caller. */
  reset(): void {
    const { stream } = this.incoming;
    if (!stream || stream.destroyed) return;
    // Node holds back any other code until the queued writes are done, which they never will be.
    stream.destroy(Object.assign(new Error('Call ended'), { name: 'AbortError', code: constants.NGHTTP2_CANCEL }));
  }

  onReceiveMetadata(metadata: Metadata): void {
    this.metadata = metadata;
  }

  onReceiveMessage(bytes: Buffer): void {
    if (!this.hasStatus) this.requests?.onMessage(bytes);
  }

  onReceiveHalfClose(): void {
    const session = this.incoming.stream?.session;
    // A grpc-js client that cancels an upload ends it normally first. Its reset is right behind, so wait for that.
    if (this.isUpload && session && !this.hasStatus) afterRoundTrip(session, () => this.endRequests());
    else this.endRequests();
  }

  /** grpc-js says this after a normal end too. */
  onCancel(): void {
    if (this.hasStatus) return;
    const expired = Number(this.call.getDeadline()) - Date.now() < DEADLINE_SKEW_MS;
    this.onFailure?.(
      expired
        ? new RpcError(Status.DEADLINE_EXCEEDED, 'Deadline exceeded')
        : new RpcError(Status.CANCELLED, 'Cancelled'),
    );
  }

  private endRequests(): void {
    const { stream } = this.incoming;
    if (this.hasStatus) return;
    if (stream?.closed || stream?.destroyed) this.onCancel();
    else if (endedMidMessage(this.call)) this.onFailure?.(new RpcError(Status.INTERNAL, 'The request was truncated'));
    else this.requests?.onEnd();
  }
}
