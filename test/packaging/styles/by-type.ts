// Legacy decorators, and constructors whose parameter types say what to inject.
import { CallContext, callScoped, singleton } from '@grpc-di/core';
import { allowAnonymous, intercept, servicer } from '@grpc-di/server';
import { EchoService, type Note } from './echo_pb.js';
import { Words, onlyAdmin } from './shared.js';

@singleton()
class AdminOnly {
  intercept = onlyAdmin;
}

@callScoped()
class Visit {
  greetings = 0;
  constructor(readonly call: CallContext) {}
}

@servicer(EchoService, { scope: 'call', partial: true })
class Echo {
  constructor(
    private readonly words: Words,
    private readonly visit: Visit,
  ) {}

  @allowAnonymous()
  unary({ text }: Note) {
    return { text: `${this.words.hello}, ${text}, from ${this.visit.call.method.name}`, count: ++this.visit.greetings };
  }

  @intercept(AdminOnly)
  async *serverStream() {
    yield { text: 'secret' };
  }
}

export const echo = Echo;
