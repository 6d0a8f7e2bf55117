import { Metadata } from '@grpc/grpc-js';
import { type Compression, RpcError, Status } from '@grpc-di/core';
import {
  ActiveCall,
  type Encoding,
  type Node,
  assertCompression,
  compressionOf,
  metadataMistake,
} from '@grpc-di/core/internal';
import { acceptsFrameBatches, sendPlainHeaders } from '../transport/grpc-js-internals';
import type { Wire } from '../transport/wire';
import { report } from './report';
import { Requests } from './requests';
import { ResponseWriter } from './response-writer';
import type { Route, ServerContext } from './route';
import { sendableStatus } from './sendable-status';
import { takeBuffer } from './spare-buffers';

export interface Outcome {
  readonly code: Status;
  readonly details: string;
}

const ENCODINGS: readonly Compression[] = ['gzip', 'deflate'];

/** The `CallContext` of an RPC, and the one place where its headers, responses and status are sent. */
export class ServerCall extends ActiveCall {
  readonly requests: Requests;
  /** Set once the status is on its way. */
  outcome: Outcome | undefined;
  /** Whether interceptors or the handler are running, and so may be using the scope. */
  hasWork = false;
  /** Whether the disposal of its scope is complete. */
  isDisposed = false;
  /** Gives up on a handler that ignores its cancellation. */
  giveUpTimer: NodeJS.Timeout | undefined;
  slot = -1;
  private readonly writer: ResponseWriter;
  private hasSentHeaders = false;
  private encoding: Encoding | undefined;
  private address: string | undefined;

  constructor(
    readonly server: ServerContext,
    readonly route: Route,
    readonly wire: Wire,
  ) {
    super(server.container, route.method, Number(wire.call.getDeadline()));
    this.requests = new Requests(wire, route);
    this.writer = new ResponseWriter(wire.call, wire.incoming.stream, route.streamsResponses);
  }

  get metadata(): Metadata {
    return this.wire.incoming.head?.parse() ?? this.wire.metadata ?? new Metadata();
  }

  get peer(): string {
    if (this.address === undefined) {
      // Unlike the socket, this is still there after the caller has gone.
      const { remoteAddress: host, remotePort: port } = this.wire.call.getConnectionInfo();
      this.address = host ? `${host.includes(':') ? `[${host}]` : host}:${port}` : 'local';
    }
    return this.address;
  }

  /** A provider's instance, or a `Pending`. A singleton costs the call no scope. */
  resolve(node: Node): unknown {
    return (node.scope === 'singleton' ? this.server.container.singletons : this.scope).resolve(node);
  }

  sendHeaders(): void {
    if (!this.hasSentHeaders && !this.outcome) this.startResponse(undefined);
  }

  /** Returns a promise if the next response must wait. Once the call has ended, responses are dropped. */
  send(response: unknown): Promise<void> | undefined {
    if (this.outcome) return undefined;
    const { maxSendMessageBytes, compression } = this.server.config;
    const bytes = this.route.output.encode(response, takeBuffer);
    if (bytes.length > maxSendMessageBytes) {
      const message = `A response of ${bytes.length} bytes is over server.maxSendMessageBytes (${maxSendMessageBytes})`;
      throw new RpcError(Status.RESOURCE_EXHAUSTED, message);
    }
    const marked = compressionOf(response);
    if (!this.hasSentHeaders) this.startResponse(marked);
    const compresses = (marked ?? this.compression ?? compression) !== 'none';
    return this.writer.write(bytes, compresses ? this.encoding : undefined);
  }

  /** Sends the status, once. */
  end(error?: RpcError): void {
    if (this.outcome) return;
    // With no headers of its own, a failure goes out as trailers only, which leaves the caller free to retry.
    if (!this.hasSentHeaders && this.headers) {
      const mistake = this.headersMistake();
      if (mistake) {
        report(this.server, 'error', {}, mistake);
        error ??= new RpcError(Status.INTERNAL, 'Internal error');
      } else {
        this.wire.call.sendMetadata(this.headers);
      }
    }
    const status = sendableStatus(error, this.trailers, this.server);
    this.outcome = status;
    this.isFinished = true;
    this.writer.close();
    this.wire.sendStatus(status);
    if (this.abortReason) this.requests.fail(this.abortReason);
    else if (this.requests.isOpen) this.requests.fail(new RpcError(Status.CANCELLED, 'The call has ended'));
  }

  private startResponse(firstMessage: Compression | undefined): void {
    const mistake = this.headersMistake();
    if (mistake) {
      this.headers = undefined;
      throw new TypeError(mistake);
    }
    this.encoding = this.chooseEncoding(firstMessage);
    this.hasSentHeaders = true;
    if (!this.headers && !this.encoding) return sendPlainHeaders(this.wire.call);
    let headers = this.responseHeaders;
    if (this.encoding) (headers = headers.clone()).set('grpc-encoding', this.encoding);
    this.wire.call.sendMetadata(headers);
  }

  private headersMistake(): string | undefined {
    const mistake = this.headers && metadataMistake(this.headers, this.server.config.maxMetadataBytes);
    return mistake && `Cannot send the response headers: ${mistake}`;
  }

  /** A call names one encoding, in its headers. A stream names one even if unused yet, for a later message's sake. */
  private chooseEncoding(firstMessage: Compression | undefined): Encoding | undefined {
    const forCall = this.compression ?? this.server.config.compression;
    const wanted = firstMessage ?? forCall;
    if (wanted === 'none' && !this.route.streamsResponses) return undefined;
    assertCompression(forCall);
    const accepted = this.wire.incoming.head?.acceptEncoding;
    if (!accepted || !acceptsFrameBatches(this.wire.call)) return undefined;
    const offers = accepted.split(',').map((name) => name.trim());
    const preferred = wanted === 'none' && forCall === 'none' ? ENCODINGS : [wanted, forCall];
    return preferred.find((name): name is Encoding => name !== 'none' && offers.includes(name));
  }
}
