// Everything private of grpc-js that the server needs is in this file. If an upgrade takes a piece away, calls are
// still served, without what that piece gave, and a warning says what is missing.
import { type IncomingHttpHeaders, type Http2Server, type ServerHttp2Stream } from 'node:http2';
import { FRAME_HEADER_BYTES, warnOnce, writeFrame } from '@grpc-di/core/internal';
import { Metadata, type Server, type ServerInterceptingCallInterface, type StatusObject, status } from '@grpc/grpc-js';
import { FrameRun } from './frame-run';

export type GrpcCall = ServerInterceptingCallInterface;

/** Gets a request as Node gave it, and returns the headers that grpc-js is to see. */
export type RequestListener = (
  stream: ServerHttp2Stream,
  headers: IncomingHttpHeaders,
  raw: readonly string[],
) => IncomingHttpHeaders;

interface PrivateServer {
  _setupHandlers?(http2Server: Http2Server, ...rest: unknown[]): void;
}

interface Decoder {
  /** Zero between messages. */
  readState: number;
  readSizeRemaining: number;
  readMessageRemaining: number;
}

interface ReadingCall {
  stream: ServerHttp2Stream;
  decoder: Decoder;
  readQueue: { type: 'READABLE'; compressedMessage: null; parsedMessage: FrameRun }[];
  isReadPending: boolean;
  cancelled: boolean;
  maxReceiveMessageSize: number;
  handleDataFrame(data: Buffer): void;
  maybePushNextMessage(): void;
}

interface PrivateCall {
  stream?: ServerHttp2Stream;
  cancelled?: boolean;
  metadataSent?: boolean;
  decoder?: Partial<Decoder>;
  decompressMessage?(frame: Buffer, encoding: string): Buffer | Promise<Buffer>;
  serializeMessage?(message: unknown): Buffer;
}

export interface Frame {
  readonly bytes: Buffer;
  readonly compressed: boolean;
}

function degrade(lost: string): void {
  warnOnce(`With this version of @grpc/grpc-js, grpc-di cannot ${lost}. Install @grpc/grpc-js 1.14.`);
}

/** Sees each of Node's servers before it has a connection, and each request just before grpc-js does. */
export function watchHttp2(
  server: Server,
  onServer: (http2Server: Http2Server) => void,
  onRequest: RequestListener,
): void {
  const hidden = server as unknown as PrivateServer;
  const setUp = hidden._setupHandlers;
  if (typeof setUp !== 'function') {
    return degrade('compress responses, limit metadata, tell a cancelled upload from a whole one, or force a stop');
  }
  hidden._setupHandlers = (http2Server, ...rest) => {
    setUp.call(server, http2Server, ...rest);
    onServer(http2Server);
    const listeners = http2Server.listeners('stream') as ((...request: unknown[]) => void)[];
    http2Server.removeAllListeners('stream').on('stream', (stream, headers, _flags, raw?: string[]) => {
      const shown = onRequest(stream as ServerHttp2Stream, headers, raw ?? []);
      for (const listener of listeners) listener(stream, shown);
    });
  };
}

/**
 * grpc-js ends a call by itself on a deadline or a bad message, and tells nobody why. This sends those statuses to
 * `listener` instead, and returns the function that really sends one.
 */
export function divertStatus(call: GrpcCall, listener: (own: StatusObject) => void): GrpcCall['sendStatus'] {
  const send = call.sendStatus;
  call.sendStatus = listener as GrpcCall['sendStatus'];
  return send;
}

/** grpc-js takes a message that is marked as compressed for a plain one, if the call names no encoding. */
export function checkCompressedFlags(call: GrpcCall): void {
  if ((call as PrivateCall).decompressMessage) (call as PrivateCall).decompressMessage = decompressChecked;
  else degrade('refuse a request that is wrongly marked as compressed');
}

function decompressChecked(this: PrivateCall, frame: Buffer, encoding: string): Buffer | Promise<Buffer> {
  if (frame[0] === 0 || encoding !== 'identity') {
    return (Object.getPrototypeOf(this) as Required<PrivateCall>).decompressMessage.call(this, frame, encoding);
  }
  const details = 'A request is marked as compressed, but the call has no grpc-encoding';
  return Promise.reject({ code: status.INTERNAL, details });
}

/**
 * grpc-js spends a copy and several promises on each request. Those that arrive whole and plain do without, and
 * reach the listener as one {@link FrameRun}.
 */
export function shortenReads(call: GrpcCall): void {
  const hidden = call as Partial<ReadingCall>;
  const isKnown =
    hidden.stream &&
    hidden.readQueue &&
    hidden.handleDataFrame &&
    hidden.maybePushNextMessage &&
    hidden.isReadPending === false &&
    hidden.cancelled === false &&
    hidden.maxReceiveMessageSize !== undefined;
  if (!isKnown) degrade('read requests at full speed');
  else if (hidden.decoder?.readState === 0) hidden.handleDataFrame = readFrames;
}

function readFrames(this: ReadingCall, chunk: Buffer): void {
  const original = Object.getPrototypeOf(this) as ReadingCall;
  const { decoder, readQueue } = this;
  let copy: Buffer | undefined;
  let run: FrameRun | undefined;
  for (let offset = 0, end: number; offset < chunk.length && !this.cancelled; offset = end) {
    const start = offset + FRAME_HEADER_BYTES;
    const isPlain = decoder.readState === 0 && start <= chunk.length && chunk[offset] === 0;
    end = isPlain ? start + chunk.readUInt32BE(offset + 1) : Infinity;
    if (end <= chunk.length && end - start <= this.maxReceiveMessageSize) {
      // A view of the chunk itself would keep the whole of a socket read alive.
      copy ??= Buffer.from(chunk);
      if (!run) {
        run = new FrameRun(copy, offset);
        readQueue.push({ type: 'READABLE', compressedMessage: null, parsedMessage: run });
      }
      run.end = end;
    } else {
      run = undefined;
      // grpc-js gets no more than it needs for this message, so that the next may take the short cut again.
      const wanted = decoder.readState ? decoder.readSizeRemaining || decoder.readMessageRemaining : FRAME_HEADER_BYTES;
      end = wanted ? offset + wanted : chunk.length;
      original.handleDataFrame.call(this, chunk.subarray(offset, end));
    }
  }
  if (!copy || this.cancelled) return;
  this.maybePushNextMessage();
  if (!this.cancelled && (readQueue.length > 0 || !this.isReadPending)) this.stream.pause();
}

// What grpc-js sends, less the date and `grpc-encoding: identity`, which tell a gRPC client nothing.
const PLAIN_HEADERS = {
  ':status': 200,
  'content-type': 'application/grpc+proto',
  'grpc-accept-encoding': 'identity,deflate,gzip',
};
const PLAIN_OPTIONS = { waitForTrailers: true, endStream: false, sendDate: false };

/** Starts a response that has no headers of its own. Building them anew is a tenth of a small call's work. */
export function sendPlainHeaders(call: GrpcCall): void {
  const hidden = call as PrivateCall;
  const { stream } = hidden;
  if (hidden.metadataSent === undefined) degrade('send response headers at full speed');
  if (hidden.metadataSent !== false || hidden.cancelled !== false || !stream || stream.closed || stream.destroyed) {
    return call.sendMetadata(new Metadata());
  }
  hidden.metadataSent = true;
  stream.respond(PLAIN_HEADERS, PLAIN_OPTIONS);
}

/** Whether the request stream stopped in the middle of a message, which grpc-js takes for a clean end. */
export function endedMidMessage(call: GrpcCall): boolean {
  const state = (call as PrivateCall).decoder?.readState;
  if (state === undefined) degrade('notice a truncated request');
  return Boolean(state);
}

/**
 * Frames that pass for one message. grpc-js allocates `byteLength` plus one header, writes that header, and has the
 * message copy itself in. This one overwrites the header too, which lets it set the compressed flag and put many
 * small messages into one write.
 */
export class FrameBatch {
  byteLength = -FRAME_HEADER_BYTES;
  private readonly frames: Frame[] = [];

  add(frame: Frame): this {
    this.frames.push(frame);
    this.byteLength += FRAME_HEADER_BYTES + frame.bytes.length;
    return this;
  }

  copy(target: Buffer, bodyOffset: number): void {
    let offset = bodyOffset - FRAME_HEADER_BYTES;
    for (const { bytes, compressed } of this.frames) offset = writeFrame(target, offset, bytes, compressed);
  }
}

let takesBatches: boolean | undefined;

/** Tries once whether a {@link FrameBatch} comes out of grpc-js as intended. */
export function acceptsFrameBatches(call: GrpcCall): boolean {
  if (takesBatches === undefined) {
    const probe = new FrameBatch().add({ bytes: Buffer.of(7), compressed: true });
    try {
      takesBatches = (call as PrivateCall).serializeMessage?.(probe).equals(Buffer.of(1, 0, 0, 0, 1, 7)) ?? false;
    } catch {
      takesBatches = false;
    }
    if (!takesBatches) degrade('compress or batch responses');
  }
  return takesBatches;
}

/** For tests that stand in for another version of grpc-js. */
export function forgetProbes(): void {
  takesBatches = undefined;
}
