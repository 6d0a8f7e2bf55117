import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer as createHttp1Server } from 'node:http';
import { createServer as createHttp2Server } from 'node:http2';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Status } from '@grpc-di/core';
import { collectGarbage } from '../support/collect-garbage';
import { plainServer } from '../support/plain-server';
import { runNode, scratchProject } from '../support/scratch-project';
import { callKinds, client, failure, listen } from './support';

const answering = (answer) =>
  listen(createHttp2Server().on('stream', (stream) => answer(stream.on('error', () => undefined).resume())));

describe.each(callKinds)('%s', (_, call) => {
  test('to a server that does not speak gRPC fails with a status', async () => {
    const notFound = await answering((stream) => (stream.respond({ ':status': 404 }), stream.end('<html>')));
    expect((await failure(call((await client({ target: notFound.target })).echo))).code).toBe(Status.UNIMPLEMENTED);
    const old = await listen(createHttp1Server());
    expect((await failure(call((await client({ target: old.target })).echo))).code).toBe(Status.UNAVAILABLE);
  });

  test('fails on a response that does not decode', async () => {
    const { target } = await answering((stream) => (stream.respond({}), stream.write(Buffer.of(0, 0, 0, 0, 2, 10, 9))));
    const { echo } = await client({ target });
    expect(await failure(call(echo))).toMatchObject({
      code: Status.INTERNAL,
      message: expect.stringContaining('the response cannot be read'),
    });
  });
});

test('a slow reader gets all responses of a server that has finished while requests still flow', async () => {
  const bidi = (call) => {
    for (let count = 0; count < 20; count++) call.write({ count });
    call.end();
  };
  const { echo } = await client({ target: (await plainServer({ bidi })).target });
  async function* endless() {
    for (;;) yield await echo.unary({});
  }
  let read = 0;
  for await (const { count } of echo.bidi(endless())) expect((await echo.unary({ count })).count).toBe(read++);
  expect(read).toBe(20);
});

test.each([undefined, ''])('a source of requests that throws %j still fails the call', async (thrown) => {
  const { echo } = await client({ target: (await plainServer()).target });
  async function* requests() {
    throw thrown;
  }
  expect((await failure(echo.bidi(requests()))).message).toMatch('was ended by a throw');
});

test('a connection does not keep the call that opened it', async () => {
  const { app, echo } = await client({ target: (await plainServer()).target });
  const call = await app.runInScope(async (current) => (await echo.unary({}), new WeakRef(current)));
  await echo.unary({});
  await collectGarbage();
  expect(call.deref()).toBeUndefined();
});

(process.platform === 'win32' ? test.skip : test)('a unix socket is a target', async () => {
  const { injector } = await plainServer();
  const directory = mkdtempSync(join(tmpdir(), 'grpc-di-'));
  const listener = createServer((socket) => injector.injectConnection(socket));
  try {
    await once(listener.listen(join(directory, 's')), 'listening');
    const { echo } = await client({ target: `unix:${directory}/s` });
    expect((await echo.unary({ text: 'near' })).text).toBe('near');
  } finally {
    listener.close();
    rmSync(directory, { recursive: true, force: true });
  }
});

test('a script lives as long as its calls, and no longer, without stopping its app', async () => {
  const serverStream = (call) => {
    for (let count = 0; count < 20; count++) call.write({});
    call.emit('error', { code: Status.ABORTED });
  };
  const { target } = await plainServer({ serverStream });
  const script = `
    const { EmptySchema: input } = require('@bufbuild/protobuf/wkt');
    const { Channels, createApp } = require('@grpc-di/core');
    const parent = { kind: 'service', typeName: 'grpc_di.test.v1.EchoService' };
    const method = (name, methodKind) => ({ name, localName: name, methodKind, input, output: input, parent });
    parent.methods = [method('Unary', 'unary'), method('ServerStream', 'server_streaming')];
    const app = createApp({ providers: [Channels], env: {} });
    app.start().then(async () => {
      const echo = app.get(Channels).stub(parent, process.argv[2]);
      for await (const _ of echo.ServerStream({}, { timeoutMs: 3600000 })) {
        for (let i = 0; i < 40; i++) await echo.Unary({});
        break;
      }
      console.log('done');
    });`;
  expect(await runNode(scratchProject({ 'main.cjs': script }), 'main.cjs', target)).toEqual({
    stdout: 'done\n',
    stderr: '',
  });
});
