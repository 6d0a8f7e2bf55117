import type { OutgoingHttpHeaders } from 'node:http';
import { type IncomingHttpHeaders, type ServerHttp2Stream, constants } from 'node:http2';
import { LINGER_MS } from '../call/wire-errors';
import { Exchange } from './exchange';
import type { Http2Connection } from './http2-connection';

// The date tells a gRPC client nothing.
const WITH_TRAILERS = { waitForTrailers: true, endStream: false, sendDate: false };
const WITH_BODY = { waitForTrailers: false, endStream: false };
const ALONE = { waitForTrailers: false, endStream: true };

const ignore = (): void => undefined;

export class Http2Exchange extends Exchange {
  declare readonly connection: Http2Connection;
  private isReading = false;
  private isDropping = false;
  private hasRequestEnded = false;
  private endsWithBody = false;
  private hasLeft = false;
  private trailers: OutgoingHttpHeaders | undefined;
  private linger: NodeJS.Timeout | undefined;

  constructor(
    connection: Http2Connection,
    readonly stream: ServerHttp2Stream,
    headers: IncomingHttpHeaders,
    rawHeaders: readonly string[],
  ) {
    const authority = headers[':authority'] ?? headers.host ?? '';
    super(connection, headers[':method'] ?? '', headers[':path'] ?? '', authority, headers, rawHeaders);
    // Each error is followed by a close. `aborted` comes at once, even amid a burst of resets that came in one read.
    stream.on('error', ignore).on('aborted', this.onAborted.bind(this)).on('close', this.onClosed.bind(this));
    // An empty body ends whether or not anybody reads.
    stream.on('end', this.onEnd.bind(this));
  }

  get isGone(): boolean {
    return this.stream.closed || this.stream.destroyed;
  }

  resume(): void {
    if (this.isReading) return void this.stream.resume();
    this.isReading = true;
    this.stream.on('data', this.onData.bind(this));
  }

  pause(): void {
    if (!this.isDropping) this.stream.pause();
  }

  afterRoundTrip(callback: () => void): void {
    this.connection.afterRoundTrip(callback);
  }

  answer(status: number, headers: OutgoingHttpHeaders, body?: Buffer): void {
    if (this.isGone) return;
    this.addHeaders?.(headers);
    headers[':status'] = status;
    if (body) headers['content-length'] = body.length;
    // Node has ended the response to a HEAD request already.
    const hasBody = body !== undefined && !this.stream.writableEnded;
    this.stream.respond(headers, hasBody ? WITH_BODY : ALONE);
    if (hasBody) return this.end(body);
    this.onAnswered();
  }

  respond(headers: OutgoingHttpHeaders, hasTrailers: boolean): void {
    if (this.isGone) return;
    this.addHeaders?.(headers);
    this.stream.respond(headers, hasTrailers ? WITH_TRAILERS : WITH_BODY);
  }

  write(prefix: Buffer | undefined, bytes: Buffer, onSent: () => void): void {
    if (this.isGone) return;
    const { stream } = this;
    if (prefix) {
      stream.cork();
      stream.write(prefix);
    }
    // Node reports success on a stream that was cut short too, while the socket may still be sending these bytes.
    stream.write(bytes, (error) => error || this.isGone || onSent());
    if (prefix) stream.uncork();
  }

  end(last: Buffer | undefined, trailers?: OutgoingHttpHeaders): void {
    if (this.isGone) return;
    this.dropRequest();
    this.trailers = trailers;
    this.endsWithBody = !trailers;
    if (trailers) this.stream.on('wantTrailers', this.sendTrailers.bind(this));
    else if (!this.hasRequestEnded) this.stream.on('finish', () => this.hasEndedWell && this.onAnswered());
    this.stream.end(last);
  }

  closeSoon(): void {
    if (this.isGone || this.linger) return;
    const close = (): void => this.stream.close(this.hasLeft ? constants.NGHTTP2_NO_ERROR : constants.NGHTTP2_CANCEL);
    this.linger = setTimeout(close, LINGER_MS);
  }

  /** The whole response has left. */
  onAnswered(): void {
    this.hasLeft = true;
    this.dropRequest();
    // A caller that goes on sending would keep the stream, and with it the server's stop, waiting.
    if (!this.hasRequestEnded) this.closeSoon();
    this.finish(true);
  }

  onClosed(): void {
    if (this.linger) clearTimeout(this.linger);
    this.connection.leave(this);
    this.finish(this.hasEndedWell);
  }

  private onData(chunk: Buffer): void {
    if (!this.isDropping) this.listener?.onData(chunk);
  }

  private onEnd(): void {
    this.hasRequestEnded = true;
    if (!this.isDropping) this.listener?.onEnd();
  }

  private dropRequest(): void {
    this.isDropping = true;
    if (!this.hasRequestEnded) this.stream.resume();
  }

  private sendTrailers(): void {
    if (this.isGone) return;
    this.stream.sendTrailers(this.trailers as OutgoingHttpHeaders);
    this.onAnswered();
  }

  /** Node closes a stream whose request has ended before it says that the last bytes have left. */
  private get hasEndedWell(): boolean {
    return this.endsWithBody && !this.stream.rstCode && !this.connection.isCut;
  }

  private onAborted(): void {
    // After a reset with NO_ERROR, Node closes a stream only once all that it holds has been read.
    this.dropRequest();
    this.connection.onReset();
  }
}
