// Compiled, never run. The text of each expected error must be part of the message that the compiler gives.
import type { CallContext } from '@grpc-di/core';
import { type Servicer, servicer } from '@grpc-di/server';
import { EchoService, type Note, RelayService } from '../gen/grpc_di/test/v1/echo_pb';

@servicer(EchoService)
export class Whole implements Servicer<typeof EchoService> {
  constructor(private readonly greeting: string) {}
  unary(note: Note, call: CallContext) {
    return { text: this.greeting + note.text + call.peer };
  }
  async *serverStream(note: Note) {
    yield note;
  }
  async clientStream(_notes: AsyncIterable<Note>) {
    return {};
  }
  bidi(notes: AsyncIterable<Note>) {
    return notes;
  }
}

@servicer(EchoService, { partial: true, scope: 'call' })
export class Part {
  unary(note: Note) {
    return note;
  }
}

// @ts-expect-error Property 'relay' is missing
@servicer(RelayService)
export class Missing {
  relai(note: Note) {
    return note;
  }
}

// @ts-expect-error Type 'number' is not assignable to type 'string'
@servicer(RelayService)
export class WrongResponse {
  async relay() {
    return { text: 1 };
  }
}

// @ts-expect-error Types of parameters 'id' and 'request' are incompatible
@servicer(RelayService)
export class WrongRequest {
  relay(id: string) {
    return { text: id };
  }
}

// @ts-expect-error serverStream(...)
@servicer(EchoService, { partial: true })
export class NoStream {
  async serverStream(note: Note) {
    return note;
  }
}

// @ts-expect-error relay(...)
@servicer(RelayService)
export class StreamForOne {
  async *relay(note: Note) {
    yield note;
  }
}

// @ts-expect-error Types of parameters 'note' and 'requests' are incompatible
@servicer(EchoService, { partial: true })
export class OneForStream {
  clientStream(note: Note) {
    return note;
  }
}

// @ts-expect-error relay(...)
@servicer(RelayService)
export class NoReturn {
  async relay() {}
}
