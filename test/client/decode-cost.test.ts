import { create, toBinary } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema, anyPack } from '@bufbuild/protobuf/wkt';
import { ClientInterceptor, Status, provide } from '@grpc-di/core';
import { channels, filesAnswer, scriptedServer as reflectionServer } from '../reflection/support';
import { answering, scriptedServer } from './scripted-server';
import { client, failure } from './support';

/** Field 15 as a zero, over and over: two bytes each on the wire, and an object each in memory. */
const unknownFields = (bytes: number) => Buffer.alloc(bytes, Buffer.of(0x78, 0));

test('a response that would take too much memory is refused, in proportion to maxReceiveMessageBytes', async () => {
  const { target } = await scriptedServer(answering(unknownFields(2 ** 19)));
  await (await client({ target })).echo.unary({});
  expect(await failure((await client({ target, maxReceiveMessageBytes: 2 ** 19 })).echo.unary({}))).toMatchObject({
    code: Status.RESOURCE_EXHAUSTED,
    message: expect.stringContaining('maxReceiveMessageBytes'),
  });
});

test('so is a schema', async () => {
  const file = toBinary(FileDescriptorProtoSchema, create(FileDescriptorProtoSchema, { name: 'a.proto' }));
  const { target } = await reflectionServer(() => filesAnswer(Buffer.concat([file, unknownFields(4e6)])));
  expect((await failure((await channels()).reflect(target).stubsInFile('a.proto'))).message).toMatch(
    'schema cannot be used',
  );
});

test('and what the Any of a reflected response holds', async () => {
  const ANY = '.google.protobuf.Any';
  const file = {
    name: 'a.proto',
    dependency: ['google/protobuf/any.proto'],
    service: [{ name: 'Boxes', method: [{ name: 'Open', inputType: ANY, outputType: ANY }] }],
  };
  const packed = {
    ...anyPack(FileDescriptorProtoSchema, create(FileDescriptorProtoSchema)),
    value: unknownFields(4e6),
  };
  const { target } = await reflectionServer(() => filesAnswer(file));
  const answer = provide(ClientInterceptor, {
    useValue: {
      async *intercept(requests, call, next) {
        yield* call.method.name === 'Open' ? [packed] : next(requests);
      },
    },
  });
  const boxes = await (await channels({}, [answer])).reflect(target).stub('Boxes');
  expect((await failure(boxes.call('Open', {}))).code).toBe(Status.RESOURCE_EXHAUSTED);
});
