import { gunzipSync, inflateSync } from 'node:zlib';
import { Metadata } from '@grpc/grpc-js';
import { Status, withCompression } from '@grpc-di/core';
import { plainServer } from '../support/plain-server';
import { frameServer } from './frame-server';
import { all, callKinds, client, deferred, failure } from './support';

const SERVICE = 'grpc_di.test.v1.EchoService';
const note = { text: 'x'.repeat(1000) };

describe('compression', () => {
  const [gzip, deflate, none] = ['gzip', 'deflate', 'none'].map((choice) => withCompression(note, choice));
  const methods = { [`${SERVICE}/Unary`]: { compression: 'deflate' } };

  test.each([
    ['is off by default', {}, (echo) => echo.unary(note), undefined, [false]],
    ['is not even announced by default', {}, (echo) => echo.clientStream([note]), undefined, [false]],
    ['by channel', { compression: 'gzip' }, (echo) => echo.clientStream([note, note]), 'gzip', [true, true]],
    ['by method', { compression: 'gzip', methods }, (echo) => echo.unary(note), 'deflate', [true]],
    ['on by call', {}, (echo) => all(echo.serverStream(note, { compression: 'deflate' })), 'deflate', [true]],
    ['off by call', { compression: 'gzip' }, (echo) => echo.unary(note, { compression: 'none' }), undefined, [false]],
    ['on by message', {}, (echo) => echo.clientStream([gzip, note, gzip]), 'gzip', [true, false, true]],
    [
      'on by a later message of an array',
      {},
      (echo) => echo.clientStream([note, none, deflate]),
      'deflate',
      [false, false, true],
    ],
    [
      'on by a later message of any stream',
      {},
      (echo) => echo.clientStream([none, note].values(), { compression: 'gzip' }),
      'gzip',
      [false, true],
    ],
    ['off by message', {}, (echo) => echo.clientStream([none, note], { compression: 'gzip' }), 'gzip', [false, true]],
    ['by message over call', {}, (echo) => echo.unary(deflate, { compression: 'gzip' }), 'deflate', [true]],
    [
      'by message over call over channel',
      { compression: 'gzip' },
      (echo) => all(echo.bidi([note, gzip], { compression: 'none' })),
      'gzip',
      [false, true],
    ],
  ])('%s', async (_, settings, call, encoding, flags) => {
    const { target, calls } = await frameServer();
    await call((await client({ target, ...settings })).echo);
    const [{ headers, frames }] = calls;
    expect([headers['grpc-encoding'], frames.map(({ isCompressed }) => isCompressed)]).toEqual([encoding, flags]);
    for (const { isCompressed, bytes } of frames) {
      expect(String(isCompressed ? { gzip: gunzipSync, deflate: inflateSync }[encoding](bytes) : bytes)).toContain(
        note.text,
      );
    }
  });

  test('warns of a mark that comes too late for the headers', async () => {
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
    const { echo } = await client({ target: (await plainServer()).target });
    await echo.unary({});
    expect((await echo.clientStream([note, gzip].values())).count).toBe(2);
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('compression option'), 'GrpcDiWarning');
    warn.mockRestore();
  });
});

test('the narrowest timeout and metadata win', async () => {
  const seen = [];
  const record = (call) =>
    seen.push({ minutes: Math.round((call.getDeadline() - Date.now()) / 60_000), ...call.metadata.getMap() });
  const { target } = await plainServer({
    unary: (call, respond) => (record(call), respond(null, {})),
    serverStream: (call) => (record(call), call.end()),
    bidi: (call) => (record(call), call.end()),
  });
  const { echo } = await client({
    target,
    timeoutMs: 60_000,
    metadata: { a: 'channel', b: 'channel', 'c-bin': 'AQI=' },
    methods: {
      [SERVICE]: { timeoutMs: 120_000 },
      [`${SERVICE}/Unary`]: { timeoutMs: 180_000, metadata: { B: 'method' } },
      [`${SERVICE}/Bidi`]: { timeoutMs: Infinity },
    },
  });
  const metadata = new Metadata();
  metadata.set('a', 'call');
  await echo.unary({}, { metadata, timeoutMs: 240_000 });
  await echo.unary({});
  await all(echo.serverStream({}));
  await all(echo.bidi([]));
  await echo.unary({}, { timeoutMs: 1e15 });
  expect(seen).toMatchObject([
    { minutes: 4, a: 'call', b: 'method', 'c-bin': Buffer.of(1, 2) },
    { minutes: 3, a: 'channel', b: 'method' },
    { minutes: 2, b: 'channel' },
    { minutes: Infinity },
    { minutes: Infinity },
  ]);
  expect(metadata.getMap()).toEqual({ a: 'call' });
});

test('size limits hold by channel and by method', async () => {
  const { target } = await plainServer({}, { options: { 'grpc.max_receive_message_length': -1 } });
  const methods = { [`${SERVICE}/Bidi`]: { maxReceiveMessageBytes: 6e6, maxSendMessageBytes: 5.5e6 } };
  const { echo } = await client({ target, methods });
  const exhausted = (limit) => ({ code: Status.RESOURCE_EXHAUSTED, message: expect.stringContaining(limit) });
  expect(await all(echo.bidi([{ data: new Uint8Array(5e6) }]))).toHaveLength(1);
  expect(await failure(echo.unary({ data: new Uint8Array(5e6) }))).toMatchObject(exhausted('maxReceiveMessageBytes'));
  expect(await failure(echo.bidi([{}, { data: new Uint8Array(5.6e6) }]))).toMatchObject(
    exhausted('maxSendMessageBytes'),
  );
});

test.each(callKinds)('bad metadata fails that %s call and no other', async (_, call) => {
  const held = deferred<() => void>();
  const server = await plainServer({ unary: (_, respond) => held.resolve(() => respond(null, { text: 'fine' })) });
  const { echo } = await client({ target: server.target });
  const neighbour = echo.unary({});
  const answer = await held.promise;
  const bad = [
    { connection: 'close' },
    { big: 'x'.repeat(100_000) },
    { 'a b': 'c' },
    { a: 'se\ncret' },
    { etag: ['1', '2'] },
    { a: 1 },
  ];
  for (const metadata of bad) {
    const error = await failure(call(echo, { metadata }));
    expect(error).toMatchObject({ code: Status.INTERNAL, message: expect.stringMatching(/metadata(?!.*cret)/is) });
  }
  answer();
  expect([(await neighbour).text, server.connections]).toEqual(['fine', 1]);
});

describe('retries', () => {
  const flaky = async (code = Status.UNAVAILABLE) => {
    const attempt = jest.fn((respond, response) =>
      attempt.mock.calls.length % 3 ? respond({ code, details: 'later' }) : respond(null, response),
    );
    const clientStream = (call, respond) => call.toArray().then(({ length }) => attempt(respond, { count: length }));
    return { attempt, ...(await plainServer({ unary: (_, respond) => attempt(respond, {}), clientStream })) };
  };

  test('are off by default', async () => {
    const { target, attempt } = await flaky();
    expect((await failure((await client({ target })).echo.unary({}))).message).toBe('later');
    expect(attempt).toHaveBeenCalledTimes(1);
  });

  test('repeat a whole upload, and can be lifted for a method', async () => {
    const { target, attempt } = await flaky(Status.ABORTED);
    const retry = { initialBackoffMs: 1, codes: ['ABORTED'] };
    const { echo } = await client({ target, retry, methods: { [`${SERVICE}/Unary`]: { retry: false } } });
    expect((await echo.clientStream(Array(100).fill(note))).count).toBe(100);
    expect((await failure(echo.unary({}))).code).toBe(Status.ABORTED);
    expect(attempt).toHaveBeenCalledTimes(4);
  });

  test('hedging takes the first answer', async () => {
    const unary = jest
      .fn()
      .mockReturnValueOnce(undefined)
      .mockImplementation((_, respond) => respond(null, { text: 'second' }));
    const { echo } = await client({
      target: (await plainServer({ unary })).target,
      methods: { [SERVICE]: { hedging: { delayMs: 10 } } },
    });
    expect((await echo.unary({})).text).toBe('second');
  });
});
