import { once } from 'node:events';
import { type AppDefinition, CallContext, RpcError, Status, provide, stub } from '@grpc-di/core';
import { GrpcServer, intercept, servicer } from '@grpc-di/server';
import { EchoService, type Note } from '../gen/grpc_di/test/v1/echo_pb';

/** What a request asks its handler to do, in `Note.text`. */
export type Order = 'answer' | 'refuse' | 'hold';

export const scopes = { opened: 0, disposed: 0, disposedTwice: 0 };

class Session {
  private isDisposed = false;
  // Large enough that one leaked scope in a hundred shows in the heap.
  readonly ballast = new Array<number>(256).fill(0);

  constructor(readonly call: CallContext) {
    scopes.opened++;
  }

  async dispose(): Promise<void> {
    scopes[this.isDisposed ? 'disposedTwice' : 'disposed']++;
    this.isDisposed = true;
  }
}

class PassThrough {
  async *intercept(requests, _call, next) {
    yield* next(requests);
  }
}

async function obey({ text, count }: Note, call: CallContext) {
  call.get(Session);
  if (text === 'refuse') throw new RpcError(Status.NOT_FOUND);
  if (text === 'hold') {
    call.sendHeaders();
    if (!call.signal.aborted) await once(call.signal, 'abort');
  }
  return { count };
}

// Half the methods have an interceptor, since a call takes another path with one.
@servicer(EchoService)
class Echo {
  unary = obey;

  @intercept(PassThrough)
  async *serverStream(note: Note, call: CallContext) {
    yield { count: 0 };
    yield await obey(note, call);
  }

  @intercept(PassThrough)
  async clientStream(notes: AsyncIterable<Note>, call: CallContext) {
    let last = {};
    for await (const note of notes) last = await obey(note, call);
    return last;
  }

  async *bidi(notes: AsyncIterable<Note>, call: CallContext) {
    for await (const note of notes) yield await obey(note, call);
  }
}

export class EchoStub extends stub(EchoService, 'echo') {}

const isolated = { env: {}, envFile: false } as const;

export const serverApp: AppDefinition = {
  ...isolated,
  providers: [
    GrpcServer,
    Echo,
    PassThrough,
    provide(Session, { useFactory: (call) => new Session(call), inject: [CallContext], scope: 'call' }),
  ],
  config: { server: { listen: '127.0.0.1:0' }, log: { level: 'error' } },
};

export const clientApp = (port: number): AppDefinition => ({
  ...isolated,
  providers: [EchoStub],
  config: { channels: { echo: { target: `127.0.0.1:${port}` } } },
});
