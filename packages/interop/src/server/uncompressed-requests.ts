import { type DescMessage, type Message, equals, fromBinary } from '@bufbuild/protobuf';
import { type CallContext, singleton } from '@grpc-di/core';
import type { WireMessage } from '../wire/message-scanner';
import type { TapListener } from '../wire/tap';

/** Far more than a case has in flight, and little enough to hold. */
const REMEMBERED = 64;

/** The latest requests that the tap saw uncompressed, since a handler cannot tell. */
@singleton()
export class UncompressedRequests implements TapListener {
  private readonly latest: { readonly peer: string; readonly bytes: Buffer }[] = [];

  onRequest({ compressed, bytes }: WireMessage, peer: string): void {
    if (!compressed && this.latest.push({ peer, bytes }) > REMEMBERED) this.latest.shift();
  }

  /** Whether this request came uncompressed. Forgets it, so that a compressed twin is not mistaken for it. */
  take(request: Message, call: CallContext): boolean {
    const index = this.latest.findIndex(
      ({ peer, bytes }) => peer === call.peer && decodesTo(call.method.input, bytes, request),
    );
    if (index >= 0) this.latest.splice(index, 1);
    return index >= 0;
  }
}

function decodesTo(schema: DescMessage, bytes: Buffer, request: Message): boolean {
  try {
    return equals(schema, fromBinary(schema, bytes), request);
  } catch {
    // Another method's request.
    return false;
  }
}
