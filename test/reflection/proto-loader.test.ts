import { createRegistry, fromBinary, fromJson } from '@bufbuild/protobuf';
import { ClientInterceptor, Status, provide } from '@grpc-di/core';
import { all, deferred, failure } from '../client/support';
import { NoteSchema } from '../gen/grpc_di/test/v1/echo_pb';
import { KindsSchema } from '../gen/grpc_di/test/v1/kinds_pb';
import { ECHO, channels, loaderServer } from './support';

const ECHO_FILE = 'grpc_di/test/v1/echo.proto';
const KINDS_FILE = 'grpc_di/test/v1/kinds.proto';

async function reflected(files: string[], options = {}) {
  const server = await loaderServer(files, options);
  return { ...server, reflection: (await channels()).reflect(server.target) };
}

describe.each(['v1', 'v1alpha'])('against @grpc/reflection with only %s', (version) => {
  it('lists services, and calls all four kinds of method', async () => {
    const { reflection } = await reflected([ECHO_FILE], { versions: [version] });
    expect(await reflection.listServices()).toEqual([
      'grpc_di.test.v1.AwkwardService',
      ECHO,
      'grpc_di.test.v1.RelayService',
    ]);
    const echo = await reflection.stub(ECHO);
    const two = [{ text: 'a' }, { count: 2 }];
    expect(await echo.call('Unary', { text: 'a', data: 'AQI=' })).toEqual({ text: 'a', data: 'AQI=' });
    expect(await all(echo.stream('serverStream', { count: 1 }))).toEqual([{ count: 1 }]);
    expect(await echo.call('clientStream', two)).toEqual({ text: 'a', count: 2 });
    expect(await all(echo.stream('Bidi', echo.stream('Bidi', two)))).toEqual(two);
    expect(await all(echo.stream('Unary', { text: 'a' }))).toEqual([{ text: 'a' }]);
  });

  it('gives stubs by file name, and tries v1 only once', async () => {
    const { reflection, streams } = await reflected([ECHO_FILE], { versions: [version] });
    await reflection.listServices();
    const stubs = await reflection.stubsInFile('grpc_di_test_v1.proto');
    expect(stubs.map(({ service }) => service.name)).toEqual(['EchoService', 'RelayService', 'AwkwardService']);
    expect(await reflection.stub(ECHO)).toBe(stubs[0]);
    expect(streams).toEqual(version === 'v1' ? ['v1', 'v1'] : ['v1', 'v1alpha', 'v1alpha']);
  });
});

it('says so if the server has no reflection', async () => {
  const { reflection, target } = await reflected([ECHO_FILE], { versions: [] });
  const error = await failure(reflection.stub(ECHO));
  expect(error.code).toBe(Status.UNIMPLEMENTED);
  expect(error.message).toContain(`${target} (channel "runtime"): neither v1 nor v1alpha is offered`);
});

it.each([false, true])('sends every kind of field as generated code does (keepCase: %s)', async (keepCase) => {
  const { reflection, received } = await reflected([KINDS_FILE, ECHO_FILE], { keepCase });
  const json = {
    aDouble: 1.5,
    anInt64: '-9007199254740993',
    colour: 'COLOUR_INFRARED',
    child: { word: '' },
    maybeCount: 0,
    counts: [1, 2],
    colours: ['COLOUR_RED'],
    labels: { a: 'b' },
    byNumber: { 7: { flag: true } },
    byFlag: { true: 'COLOUR_RED' },
    amount: '0',
    at: '2020-01-02T03:04:05Z',
    took: '1.500s',
    anything: { '@type': 'type.googleapis.com/grpc_di.test.v1.Note', text: 'inside' },
    mask: 'aB,c',
    json: { a: [1, null, 'x'] },
    wrappedText: '',
    namedDocuments: { d: { e: true } },
  };
  const kinds = await reflection.stub('grpc_di.test.v1.KindsService');
  expect(await kinds.call('Mirror', json)).toEqual(json);
  const generated = fromJson(KindsSchema, json, { registry: createRegistry(NoteSchema) });
  expect(fromBinary(KindsSchema, new Uint8Array(received[0]))).toEqual(generated);
});

it.each([
  ['grpc_di/test/v1/legacy.proto', 'grpc_di.test.v1.LegacyService', { id: '', retries: 0, extra: { note: 'n' } }],
  ['grpc_di/test/v1/modern.proto', 'grpc_di.test.v1.ModernService', { explicit: 1, delimited: { expanded: [1] } }],
  ['grpc_di/test/no_package.proto', 'BareService', { text: 'a' }],
  [
    'a/first.proto',
    'odd.a.OddService',
    { middle: { last: { text: 'z' } }, item: { k: { sku: 's' } }, others: [{ sku: 't' }], weightGrams: 3 },
  ],
])('copes with what proto-loader makes of %s', async (file, service, json) => {
  const { reflection } = await reflected([file]);
  expect(await reflection.listServices()).toEqual([service]);
  expect(await (await reflection.stub(service)).call('Mirror', json)).toEqual(json);
});

it('looks up the type in an Any once, and names one that the server lacks', async () => {
  const { reflection, streams } = await reflected([KINDS_FILE, 'a/first.proto']);
  const kinds = await reflection.stub('grpc_di.test.v1.KindsService');
  const json = { anything: { '@type': 'type.googleapis.com/odd.a.Item', sku: 's' } };
  expect(await kinds.call('Mirror', json)).toEqual(json);
  expect(await kinds.call('Mirror', json)).toEqual(json);
  expect(streams).toHaveLength(2);

  const error = await failure(kinds.call('Mirror', { anything: { '@type': 'x/no.Such' } }));
  expect(error.message).toContain('the request cannot be sent. The server does not describe no.Such');
});

it('looks up the type of an Any that first appears in a response', async () => {
  const { reflection } = await reflected([KINDS_FILE, 'a/first.proto']);
  const kinds = await reflection.stub('grpc_di.test.v1.KindsService');
  const json = { anything: { '@type': 'type.googleapis.com/odd.a.Item', sku: 's' } };
  const forgetting = kinds.call('Mirror', json, { onHeaders: () => reflection.refresh() });
  expect(await forgetting).toEqual(json);
});

it.each([
  ['grpc_di.test.v1.EchoServise', `Did you mean ${ECHO}?`],
  ['EchoService', `Did you mean ${ECHO}?`],
  [`${ECHO}.Unary`, `Did you mean ${ECHO}?`],
  ['grpc_di.test.v1.Note', 'It has: grpc_di.test.v1.AwkwardService, '],
  ['a b\n', '"a b\\n" is not a service\'s name'],
])('advises on the unknown service %j', async (name, advice) => {
  const error = await failure((await reflected([ECHO_FILE])).reflection.stub(name));
  expect([error.code, error.message]).toEqual([Status.NOT_FOUND, expect.stringContaining(advice)]);
});

it('explains each misuse of a stub, and sends nothing', async () => {
  const { reflection, received } = await reflected([ECHO_FILE]);
  const echo = await reflection.stub(ECHO);
  const reason = async (outcome) => (await failure(outcome)).message;
  expect(await reason(echo.call('Unray', {}))).toContain('no method "Unray". Did you mean Unary?');
  expect(await reason(echo.stream('toString', {}))).toContain('It has: Unary, ServerStream, ClientStream, Bidi.');
  expect(await reason(echo.call('Bidi', []))).toContain('Use stream()');
  expect(await reason(echo.call('ClientStream', {}))).toContain('takes a stream of requests');
  expect(await reason(echo.call('Unary', { txt: 'a' }))).toContain('key "txt" is unknown');
  expect(await reason(echo.call('ClientStream', [{ count: 'x' }]))).toContain('Note.count');
  expect(await reason(echo.call('Unary', {}, { timeout: 1 }))).toContain('Did you mean timeoutMs?');
  expect(await reason(reflection.listServices({ timeout: 1 }))).toContain('Did you mean timeoutMs?');
  expect(await reason(reflection.stub(echo.service))).toContain('use channels.stub()');
  expect(await reason(reflection.stubsInFile(ECHO_FILE))).toContain(`no file "${ECHO_FILE}"`);
  expect(received).toEqual([]);
});

it('calls methods whose names mean something to JavaScript', async () => {
  const awkward = await (await reflected([ECHO_FILE])).reflection.stub('grpc_di.test.v1.AwkwardService');
  for (const name of ['Then', 'Constructor']) expect(await awkward.call(name, { text: name })).toEqual({ text: name });
});

it('lets go of the requests when the caller stops reading', async () => {
  const echo = await (await reflected([ECHO_FILE])).reflection.stub(ECHO);
  const released = deferred<boolean>();
  const steps = [Promise.resolve({ value: { text: 'a' } }), new Promise(() => undefined)];
  const iterator = { next: () => steps.shift(), return: async () => released.resolve(true) };
  for await (const response of echo.stream('Bidi', { [Symbol.asyncIterator]: () => iterator })) if (response) break;
  expect(await released.promise).toBe(true);
});

it("applies the channel's settings and interceptors to look-ups and calls", async () => {
  const { target } = await loaderServer([ECHO_FILE]);
  const seen: string[] = [];
  const watcher = {
    intercept(requests, call, next) {
      seen.push(`${call.method.name} ${call.metadata.get('tenant')}`);
      return next(requests);
    },
  };
  const fleet = { metadata: { tenant: 't' }, methods: { [ECHO]: { maxSendMessageBytes: 8 } } };
  const pool = await channels({ channels: { fleet } }, [provide(ClientInterceptor, { useValue: watcher })]);
  const echo = await pool.reflect(target, { channel: 'fleet' }).stub(ECHO);
  await echo.call('Unary', {});
  expect(seen).toEqual(['ServerReflectionInfo t', 'Unary t']);
  expect((await failure(echo.call('Unary', { text: 'far too long' }))).code).toBe(Status.RESOURCE_EXHAUSTED);
});
