import type { Channel, Metadata, experimental } from '@grpc/grpc-js';
import type { Compression } from '../../rpc/compression';
import type { Outcome } from '../transport/ending';
import type { OutgoingCall } from './outgoing-call';

/** What is to be sent, once or several times. */
export interface Order {
  readonly call: OutgoingCall;
  /** Complete by the start. */
  readonly metadata: Metadata;
  readonly deadlineMs: number;
  /** For a client that has its own arguments for grpc-js. */
  readonly createCall: ((channel: Channel, deadlineMs: number) => experimental.CallStream) | undefined;
}

/** Gets a call's requests to a server and its responses back: on one stream, or on as many as it takes. */
export interface Delivery {
  /** The grpc-js call that is in use, if there is one yet. */
  readonly raw: experimental.CallStream | undefined;
  /** Sends the headers. Requests may be written before. */
  start(): void;
  /** Says whether there is room for more. */
  write(bytes: Buffer, compression: Compression): boolean;
  end(): void;
  read(): void;
  /** Nothing more is reported after it. */
  cancel(): void;
}

export interface DeliveryListener<From = unknown> {
  onHeaders(headers: Metadata, from: From): void;
  /** The next one comes only after `read()`. */
  onMessage(bytes: Buffer, from: From): void;
  /** The last thing reported, unless `onFailure` is. */
  onOutcome(outcome: Outcome, from: From): void;
  /** It cannot go on, for a reason on this side. It has yet to be cancelled. */
  onFailure(error: unknown): void;
  /** There is room again after `write` returned false. */
  onRoom(): void;
}
