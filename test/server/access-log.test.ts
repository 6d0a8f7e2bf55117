import { once } from 'node:events';
import { provide } from '@grpc-di/core';
import { Authenticator, servicer } from '@grpc-di/server';
import { Health } from '@grpc-di/server/internal';
import { EchoService } from '../gen/grpc_di/test/v1/echo_pb';
import { ask } from '../support/plain-calls';
import { plainClient } from '../support/plain-client';
import { serve } from '../support/serve';

@servicer(EchoService, { partial: true })
class Echo {
  unary = (note) => note;
  bidi = (notes) => notes;
}

async function linesOfCalls(server) {
  const authenticate = ({ bearerToken }) => bearerToken === 'secret' && { id: 'ann' };
  const { app, address, lines } = await serve([Echo, provide(Authenticator, { useValue: { authenticate } })], {
    server,
  });
  const echo = plainClient(EchoService, address);
  await ask(echo, 'unary', { text: 'secret' }, { authorization: 'Bearer secret', 'x-request-id': 'r1' });
  await once(echo.bidi().resume(), 'error');
  await ask(plainClient(Health, address), 'check');
  await app.stop();
  return lines.filter(({ message }) => message === 'Call ended');
}

test('there is no access log by default', async () => {
  expect(await linesOfCalls({})).toEqual([]);
});

test('each call gets one line with nothing private, and probes only at the debug level', async () => {
  const lines = await linesOfCalls({ accessLog: true });
  expect(lines).toMatchObject([
    {
      level: 'info',
      fields: { requestId: 'r1', method: 'grpc_di.test.v1.EchoService/Unary', code: 'OK', principal: 'ann' },
    },
    {
      level: 'info',
      fields: { code: 'UNAUTHENTICATED', principal: undefined, peer: expect.stringMatching(/^127.0.0.1:\d+$/) },
    },
    { level: 'debug', fields: { method: 'grpc.health.v1.Health/Check' } },
  ]);
  expect(lines[0].fields.durationMs).toBeGreaterThan(0);
  expect(JSON.stringify(lines)).not.toContain('secret');
});
