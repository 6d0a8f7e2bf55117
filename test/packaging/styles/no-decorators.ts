// Only syntax that is JavaScript once the types are gone.
import { CallContext, uses } from '@grpc-di/core';
import { provideServicer } from '@grpc-di/server';
import { EchoService, type Note } from './echo_pb.js';
import { Words, onlyAdmin } from './shared.js';

class AdminOnly extends uses({}) {
  intercept = onlyAdmin;
}

class Visit extends uses({ call: CallContext }, { scope: 'call' }) {
  greetings = 0;
}

class Echo extends uses({ words: Words, visit: Visit }) {
  unary({ text }: Note) {
    return { text: `${this.words.hello}, ${text}, from ${this.visit.call.method.name}`, count: ++this.visit.greetings };
  }

  async *serverStream() {
    yield { text: 'secret' };
  }
}

export const echo = provideServicer(EchoService, Echo, {
  scope: 'call',
  partial: true,
  methods: { unary: { allowAnonymous: true }, serverStream: { interceptors: [AdminOnly] } },
});
