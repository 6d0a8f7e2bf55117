import type { Metadata, StatusObject } from '@grpc/grpc-js';

export interface AttemptListener {
  onReceiveMetadata(headers: Metadata): void;
  onReceiveMessage(frame: Buffer): void;
  onReceiveStatus(status: StatusObject): void;
}

/**
 * Passes a stream's events on, and lets go of their listener with the status. Node's and grpc-js's tables keep most
 * finished streams until a full collection, and with them all that they still point to.
 */
export class UntilStatus implements AttemptListener {
  constructor(private listener: AttemptListener | undefined) {}

  onReceiveMetadata(headers: Metadata): void {
    this.listener?.onReceiveMetadata(headers);
  }

  onReceiveMessage(frame: Buffer): void {
    this.listener?.onReceiveMessage(frame);
  }

  onReceiveStatus(status: StatusObject): void {
    const { listener } = this;
    this.listener = undefined;
    listener?.onReceiveStatus(status);
  }
}
