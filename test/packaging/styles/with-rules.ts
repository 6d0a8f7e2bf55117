// A server whose requests have a buf.validate rule.
import { create } from '@bufbuild/protobuf';
import { FieldOptionsSchema } from '@bufbuild/protobuf/wkt';
import { GrpcServer, provideServicer } from '@grpc-di/server';
import { startTestApp } from '@grpc-di/testing';
import { EchoService, type Note, NoteSchema } from './echo_pb.js';

// What [(buf.validate.field).required = true] compiles to. No npm package ships validate.proto.
const required = { no: 1159, wireType: 2, data: Uint8Array.of(3, 0xc8, 0x01, 0x01) };
NoteSchema.field.text.proto.options = Object.assign(create(FieldOptionsSchema), { $unknown: [required] });

class Echo {
  unary(note: Note) {
    return note;
  }
}

export async function tryApp() {
  const app = await startTestApp({ providers: [GrpcServer, provideServicer(EchoService, Echo, { partial: true })] });
  const say = (text: string) =>
    app
      .client(EchoService)
      .unary({ text })
      .then((note) => note.text, String);
  console.log(`Outcome: ${JSON.stringify([await say('valid'), await say('')])}`);
  await app.stop();
}
