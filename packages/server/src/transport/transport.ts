import type { Http2Server, IncomingHttpHeaders, ServerHttp2Session, ServerHttp2Stream } from 'node:http2';
import { Server, ServerInterceptingCall, type ServerOptions } from '@grpc/grpc-js';
import { keepPingsWorking } from '@grpc-di/core/internal';
import { type GrpcCall, watchHttp2 } from './grpc-js-internals';
import { RequestHead } from './request-head';

/**
 * One call as grpc-js has it, with what only HTTP/2 knows. The latter is absent if grpc-js's internals changed.
 * A class: in a large heap, V8 comes to make a literal's objects old from birth, and each would then keep its call.
 */
export class IncomingCall {
  constructor(
    readonly call: GrpcCall,
    readonly stream: ServerHttp2Stream | undefined,
    readonly head: RequestHead | undefined,
  ) {}
}

/** This costs no memory: Node renews a connection's window as data arrives, and only a stream's waits for its reader. */
const CONNECTION_WINDOW_BYTES = 4 * 1024 * 1024;

const same = <T>(value: T): T => value;
const nothing = (): void => undefined;

// grpc-js goes on to run its own handler on whatever an interceptor returns. This never gives it anything to do.
const INERT_CALL = new ServerInterceptingCall({ start: nothing } as unknown as GrpcCall, { start: nothing });

/** A grpc-js server whose calls are taken over at the first interceptor, so that no Node stream is made for them. */
export class Transport {
  readonly server: Server;
  private readonly handlers = new Map<string, (incoming: IncomingCall) => void>();
  private readonly sessions = new Set<ServerHttp2Session>();
  // grpc-js calls the interceptor in the same turn as the request listener, so the request waits here in between.
  private stream: ServerHttp2Stream | undefined;
  private head: RequestHead | undefined;

  constructor(
    options: ServerOptions,
    private readonly windowBytes: number,
  ) {
    this.server = new Server({
      ...options,
      'grpc.enable_channelz': 0,
      interceptors: [({ path }, call) => this.takeOver(path, call)],
    });
    watchHttp2(
      this.server,
      (http2Server) => this.onServer(http2Server),
      (stream, headers, raw) => this.onRequest(stream, headers, raw),
    );
  }

  handle(path: string, handler: (incoming: IncomingCall) => void): void {
    this.handlers.set(path, handler);
    this.server.register(path, nothing, same<Buffer>, same, 'bidi');
  }

  /** Stops listening and refuses new calls. Resolves when the last connection has closed. */
  async drain(): Promise<void> {
    await new Promise((resolve) => this.server.tryShutdown(resolve));
    // grpc-js does not wait for a connection that is draining already. On Node 24 that is each, as the server closes.
    await Promise.all([...this.sessions].map((session) => new Promise((resolve) => session.once('close', resolve))));
  }

  destroy(): void {
    this.server.forceShutdown();
    for (const session of this.sessions) session.destroy();
  }

  private onServer(http2Server: Http2Server): void {
    http2Server.updateSettings({ initialWindowSize: this.windowBytes });
    http2Server.on('session', (session) => this.onSession(session));
  }

  private onSession(session: ServerHttp2Session): void {
    this.sessions.add(session.once('close', () => this.sessions.delete(session)));
    keepPingsWorking(session);
    session.once('connect', () => {
      if (!session.destroyed) session.setLocalWindowSize(Math.max(this.windowBytes, CONNECTION_WINDOW_BYTES));
    });
  }

  private onRequest(
    stream: ServerHttp2Stream,
    headers: IncomingHttpHeaders,
    raw: readonly string[],
  ): IncomingHttpHeaders {
    this.stream = stream;
    this.head = new RequestHead(headers, raw);
    return this.head.forGrpcJs();
  }

  private takeOver(path: string, call: GrpcCall): ServerInterceptingCall {
    const { stream, head } = this;
    this.stream = this.head = undefined;
    this.handlers.get(path)?.(new IncomingCall(call, stream, head));
    return INERT_CALL;
  }
}
