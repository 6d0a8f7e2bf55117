import type { Message } from '@bufbuild/protobuf';
import { RpcError, Status } from '@grpc-di/core';
import { MessageReader, type MessageSource } from '@grpc-di/core/internal';
import type { Route } from './route';
import type { RequestListener, Wire, WireOwner } from './wire';

/** Refuses to start over for a second run of the handler, which would take what is left for the whole upload. */
class RequestReader extends MessageReader {
  handlerRuns = 0;
  private firstReadInRun: number | undefined;

  override [Symbol.asyncIterator](): this {
    this.firstReadInRun ??= this.handlerRuns;
    if (this.handlerRuns <= Math.max(1, this.firstReadInRun)) return this;
    throw new TypeError('The requests have been read already. To call next() again, keep them and pass them anew.');
  }
}

/** Reads and decodes one call's requests, and holds a method that takes one request to exactly one. */
export class Requests implements RequestListener, MessageSource {
  private reader: RequestReader | undefined;
  private only: Buffer | undefined;
  private onOnly: ((request: Message) => void) | undefined;
  private failure: RpcError | undefined;
  private isOver = false;

  constructor(
    private readonly wire: Wire,
    private readonly route: Route,
    private readonly owner: WireOwner,
    readonly maxBytes: number,
  ) {}

  /** Nothing is read before the first `next()`. */
  get stream(): AsyncIterable<Message> {
    this.reader ??= new RequestReader(this);
    if (this.failure) this.reader.end(this.failure);
    return this.reader;
  }

  /** Interceptors may run the handler more than once. */
  countHandlerRun(): void {
    if (this.reader) this.reader.handlerRuns++;
  }

  /** The short cut for a single request, with no iterator and no promise. No callback comes if the call fails. */
  readOnly(callback: (request: Message) => void): void {
    this.onOnly = callback;
    this.read();
  }

  /** Makes the iterator throw, so that part of an upload never looks like all of it. */
  fail(reason: RpcError): void {
    this.failure = reason;
    this.reader?.end(reason);
  }

  /** Whether somebody may still be waiting for a request. */
  get isOpen(): boolean {
    return this.reader !== undefined && !this.isOver;
  }

  read(): void {
    this.wire.read();
  }

  abandon(): void {
    // The rest is dropped when the call ends, and until then the handler may still respond.
    this.isOver = true;
  }

  onMessage(bytes: Buffer, start: number, end: number): void {
    if (this.isOver) return;
    if (this.route.streamsRequests) return this.deliver(bytes, start, end);
    if (this.only) return this.refuse(Status.UNIMPLEMENTED, 'This method takes one request, and got more');
    this.only = bytes.subarray(start, end);
    this.read();
  }

  onEnd(): void {
    if (this.isOver) return;
    const { only } = this;
    this.only = undefined;
    this.isOver = true;
    if (only) this.deliver(only, 0, only.length);
    else if (!this.route.streamsRequests)
      this.refuse(Status.UNIMPLEMENTED, 'This method takes one request, and got none');
    this.reader?.end();
  }

  private deliver(bytes: Buffer, start: number, end: number): void {
    let request: Message;
    try {
      request = this.wire.decode(bytes, start, end);
    } catch (error) {
      if (error instanceof RpcError) return this.owner.onFailure(error);
      return this.refuse(Status.INTERNAL, `Cannot decode the request. ${(error as Error).message}`);
    }
    if (this.onOnly) this.onOnly(request);
    else this.reader?.push(request);
  }

  private refuse(code: Status, message: string): void {
    this.owner.onFailure(new RpcError(code, message));
  }
}
