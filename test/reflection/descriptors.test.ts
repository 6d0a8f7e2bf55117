import { FieldDescriptorProto_Type as Type } from '@bufbuild/protobuf/wkt';
import { RpcError, Status } from '@grpc-di/core';
import fc from 'fast-check';
import { failure } from '../client/support';
import { file_grpc_di_test_v1_kinds as kinds } from '../gen/grpc_di/test/v1/kinds_pb';
import { NOT_FOUND, channels, encoded, filesAnswer, listAnswer, oneFileEach, scriptedServer } from './support';

const field = (more) => ({ name: 'the_field', number: 1, type: Type.STRING, ...more });
const message = (name, typeName?) => ({ name, field: [field(typeName && { type: Type.MESSAGE, typeName })] });
const file = (name, more) => ({ name, package: 'p', syntax: 'proto3', ...more });
const main = (more = {}) =>
  file('main.proto', {
    service: [{ name: 'S', method: [{ name: 'Do', inputType: '.p.M', outputType: '.p.M' }] }],
    messageType: [message('M')],
    ...more,
  });

async function reflected(answer) {
  const server = await scriptedServer(answer);
  return { ...server, reflection: (await channels()).reflect(server.target) };
}

const from = (answers) => reflected(({ value }) => (answers[value] ? filesAnswer(...answers[value]) : NOT_FOUND));
const inputOf = async (reflection) => (await reflection.stub('p.S')).service.methods[0].input;

describe('dependencies', () => {
  it('asks once for each import that did not come along, in whatever order they need', async () => {
    const { reflection, questions } = await from({
      'p.S': [main({ dependency: ['d.proto', 'b.proto', 'c.proto'], messageType: [message('M', '.p.B')] })],
      'b.proto': [file('b.proto', { dependency: ['d.proto', 'c.proto'], messageType: [message('B', '.p.C')] })],
      'c.proto': [file('c.proto', { dependency: ['d.proto'], messageType: [message('C', '.p.D')] })],
      'd.proto': [file('d.proto', { messageType: [message('D')] })],
    });
    const [first] = (await inputOf(reflection)).fields;
    expect([first.jsonName, first.message.fields[0].message.fields[0].message.name]).toEqual(['theField', 'D']);
    expect(questions.slice(1)).toEqual(['d', 'b', 'c'].map((name) => `fileByFilename ${name}.proto`));
  });

  it('needs no well-known type from the server', async () => {
    const { reflection, questions } = await reflected(oneFileEach(kinds));
    const [stub] = await reflection.stubsInFile('grpc_di/test/v1/kinds.proto');
    expect(stub.service.method.now.output.typeName).toBe('google.protobuf.Timestamp');
    expect(questions).toHaveLength(1);
  });

  it('asks by symbol for a type whose file has another name, or is not imported', async () => {
    const { reflection } = await from({
      'p.S': [main({ dependency: ['moved.proto'], messageType: [message('M', 'B')] })],
      'p.B': [file('vendor/moved.proto', { messageType: [message('B')] })],
    });
    expect((await inputOf(reflection)).fields[0].message.typeName).toBe('p.B');
  });

  it('does not count comments, or a file that comes again, against its limits', async () => {
    const big = file('big.proto', { options: { goPackage: 'x'.repeat(3 * 2 ** 20) } });
    const commented = (name) =>
      file(name, { sourceCodeInfo: { location: [{ leadingComments: big.options.goPackage }] } });
    const { reflection } = await from({
      'p.S': [main({ dependency: [...'abcde'] }), big],
      a: [file('a', {}), big],
      b: [file('b', {}), big],
      c: [commented('c')],
      d: [commented('d')],
    });
    expect((await inputOf(reflection)).typeName).toBe('p.M');
  });

  it('does without what the service does not need', async () => {
    const extension = [field({ extendee: '.gone.Options' })];
    const messageType = [{ ...message('M'), extension }, message('Unused', '.gone.Type')];
    const { reflection } = await from({
      'p.S': [main({ dependency: ['gone.proto', 'main.proto'], messageType, extension })],
    });
    expect((await inputOf(reflection)).typeName).toBe('p.M');
  });
});

describe('a server that cannot be relied on', () => {
  const withField = (...fields) => [main({ messageType: [{ name: 'M', field: fields.map(field) }] })];

  it.each([
    ['bytes that are no descriptor', [Uint8Array.of(10, 200)], 'cannot be used'],
    ['a file without a name', [{}], 'a file has no name'],
    ['a missing type', [main({ messageType: [message('M', '.p.Gone')] })], 'p.M needs .p.Gone'],
    [
      'types in a cycle of files',
      [main({ messageType: [message('M', '.p.B')] }), file('b.proto', { messageType: [message('B', '.p.M')] })],
      'in a cycle',
    ],
    ['code for a name', withField({ name: 'a"];\nexit()' }), '"p.M.a\\"];\\nexit()" is not a valid name'],
    ['a bad package', [main({ package: 'a b' })], 'not a valid name'],
    ['a field number of 0', withField({ number: 0 }), 'invalid number'],
    ['one number twice', withField({}, { name: 'other' }), 'same number'],
    ['a field without a type', withField({ type: undefined }), 'has no type'],
    ['__proto__ for a JSON name', withField({ jsonName: '__proto__' }), '__proto__'],
    ['a oneof that is not there', withField({ oneofIndex: 3 }), 'oneof #3'],
    ['an empty enum', [main({ enumType: [{ name: 'E' }] })], 'p.E has no values'],
    ['an unknown syntax', [main({ syntax: 'proto\n9' })], 'unsupported syntax "proto 9"'],
  ])('is refused for %s', async (_, files, reason) => {
    const { reflection, target } = await from({ 'p.S': files });
    const error = await failure(reflection.stub('p.S'));
    expect([error.code, error.message]).toEqual([Status.INTERNAL, expect.stringContaining(reason)]);
    expect(error.message).toContain(target);
  });

  const next = (count, more) => file(`${count}.proto`, { dependency: [`${count + 1}.proto`], ...more });
  const many = (length, make) => Array.from({ length }, (_, index) => make(index));

  it.each([
    ['2000 files', (count) => filesAnswer(...many(100, (index) => next(count * 100 + index, {})))],
    ['8388608 bytes', (count) => filesAnswer(next(count, { options: { goPackage: 'x'.repeat(2 ** 20) } }))],
    ['too many declarations', () => filesAnswer(Buffer.alloc(400_000, Uint8Array.of(4 * 8 + 2, 0)))],
    ['2000 requests', (count) => (count ? NOT_FOUND : filesAnswer(main({ dependency: many(2100, String) })))],
  ])('is left after %s', async (limit, answer) => {
    let count = 0;
    const { reflection } = await reflected(() => answer(count++));
    expect((await failure(reflection.stub('p.S'))).message).toContain(limit);
  });

  it('is hung up on if it talks on and never ends the stream', async () => {
    let cancelled;
    const { reflection } = await reflected((_, call) => {
      cancelled = new Promise((resolve) => call.on('cancelled', resolve));
      call.removeAllListeners('end');
      const flood = () => {
        while (call.write({ messageResponse: listAnswer('p.S') }));
      };
      call.on('drain', flood);
      flood();
    });
    expect(await reflection.listServices()).toEqual(['p.S']);
    await cancelled;
  });

  it.each([
    [() => listAnswer('a\nb'), Status.INTERNAL, '"a\\nb" is not the name of a service'],
    [() => filesAnswer(), Status.INTERNAL, 'does not fit the request'],
    [(_, call) => void call.end(), Status.INTERNAL, 'ended before the answer'],
    [() => ({ case: 'errorResponse', value: { errorCode: 99, errorMessage: 'a\nb' } }), Status.UNKNOWN, '"a\\nb"'],
  ])('is reported for an odd answer (%#)', async (answer, code, reason) => {
    const error = await failure((await reflected(answer)).reflection.listServices());
    expect([error.code, error.message]).toEqual([code, expect.stringContaining(reason)]);
  });

  it('causes nothing but an RpcError, whatever bytes of a descriptor are changed', async () => {
    const original = encoded(kinds.proto);
    let bytes = original;
    const { reflection } = await reflected(({ value }) =>
      /KindsService$/.test(value) ? filesAnswer(bytes) : NOT_FOUND,
    );
    const changes = fc.array(fc.tuple(fc.nat(original.length - 1), fc.nat(127)), { minLength: 1, maxLength: 2 });
    const property = fc.asyncProperty(changes, async (edits) => {
      bytes = original.slice();
      for (const [index, value] of edits) bytes[index] = value;
      reflection.refresh();
      const call = reflection.stub('grpc_di.test.v1.KindsService').then((stub) => stub.call('Mirror', { text: 'a' }));
      expect(await failure(call)).toBeInstanceOf(RpcError);
    });
    await fc.assert(property, { seed: 3, numRuns: 150 });
  });
});
