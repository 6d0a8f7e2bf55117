// Decorators of either mode, with uses() in place of metadata.
import { CallContext, callScoped, singleton, uses } from '@grpc-di/core';
import { allowAnonymous, intercept, servicer } from '@grpc-di/server';
import { EchoService, type Note } from './echo_pb.js';
import { Words, onlyAdmin } from './shared.js';

@singleton()
class AdminOnly {
  intercept = onlyAdmin;
}

@callScoped()
class Visit extends uses({ call: CallContext }) {
  greetings = 0;
}

@servicer(EchoService, { scope: 'call', partial: true })
class Echo extends uses({ words: Words, visit: Visit }) {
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
