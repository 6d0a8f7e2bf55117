import { once } from 'node:events';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { credentials, loadPackageDefinition } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { Status, TokenProvider, channel, provide } from '@grpc-di/core';
import { plainServer } from '../support/plain-server';
import { client, closedPort, deferred, failure } from './support';

const { EchoService: Generated } = loadPackageDefinition(
  loadSync(join(__dirname, '../../proto/grpc_di/test/v1/echo.proto')),
).grpc_di.test.v1;

class EchoChannel extends channel('echo') {}

async function generatedClient(settings, providers = []) {
  const { app, echo } = await client(settings, [EchoChannel, providers]);
  const generated = new Generated('', credentials.createInsecure(), { channelOverride: app.get(EchoChannel) });
  return { app, echo, generated, unary: promisify(generated.unary.bind(generated)) };
}

test('a proto-loader client makes all four kinds of call on the shared connection, and cannot close it', async () => {
  const server = await plainServer();
  const { echo, generated, unary } = await generatedClient({ target: server.target });
  expect(server.connections).toBe(0);
  await promisify(generated.waitForReady.bind(generated))(Date.now() + 20_000);
  expect(await unary({ text: 'a' })).toEqual({ text: 'a' });
  expect(await generated.serverStream({ count: 100 }).toArray()).toHaveLength(100);
  const uploaded = deferred();
  const [upload, both] = [generated.clientStream((_, response) => uploaded.resolve(response)), generated.bidi()];
  for (const stream of [upload, both]) {
    for (let i = 0; i < 100; i++) stream.write({ data: Buffer.alloc(30_000) });
    stream.end();
  }
  expect([await uploaded.promise, (await both.toArray()).length]).toEqual([{ count: 100 }, 100]);
  generated.close();
  await echo.unary({});
  expect(server.connections).toBe(1);
});

test('it gets the defaults, the token and the deadline of the current call', async () => {
  const describe = (call, respond) =>
    respond(null, {
      text: `${call.metadata.get('a')} ${call.metadata.get('authorization')}`,
      count: Math.round((call.getDeadline() - Date.now()) / 60_000),
    });
  const { target } = await plainServer({ unary: describe });
  const tokens = provide(TokenProvider.forChannel('echo'), { useValue: { getToken: () => 't' } });
  const { app, unary } = await generatedClient(
    { target, metadata: { a: 'b' }, compression: 'gzip', allowPlaintextToken: true },
    [tokens],
  );
  expect(await app.runInScope(() => unary({}), { timeoutMs: 120_000 })).toEqual({ text: 'b Bearer t', count: 2 });
  expect(await unary({}, { deadline: new Date(Date.now() + 60_000) })).toMatchObject({ count: 1 });
});

test('it sees statuses, its own cancellation and an unreachable server as grpc-js errors', async () => {
  const { target } = await plainServer({ unary: (_, respond) => respond({ code: Status.NOT_FOUND, details: 'gone' }) });
  const { generated, unary } = await generatedClient({ target });
  expect(await failure(unary({}))).toMatchObject({ code: Status.NOT_FOUND, details: 'gone' });
  const stream = generated.bidi();
  stream.cancel();
  expect(await once(stream, 'error')).toMatchObject([{ code: Status.CANCELLED }]);
  const down = await generatedClient({ target: (await closedPort()).target });
  expect(await failure(down.unary({}))).toMatchObject({
    code: Status.UNAVAILABLE,
    details: expect.stringContaining('channel "echo"'),
  });
});
