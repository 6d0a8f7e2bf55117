import { AsyncResource } from 'node:async_hooks';
import { ClientInterceptor, currentCall, provide, stub } from '@grpc-di/core';
import { EchoService } from '../gen/grpc_di/test/v1/echo_pb';
import { plainServer } from '../support/plain-server';
import { Echo, client } from './support';

class OwnEcho extends stub(EchoService, 'echo', { scope: 'call' }) {}

/** Ann's call waits for a pool's one connection. Bob's gives it back, and so runs her callback. */
async function tenantSeen(callbackOf: (call, app) => () => Promise<{ text: string }>, providers = []) {
  const unary = ({ metadata }, respond) => respond(null, { text: `${metadata.get('tenant')}${metadata.get('seen')}` });
  const { target } = await plainServer({ unary });
  const { app } = await client({ target, forwardMetadata: ['tenant'] }, [OwnEcho, providers]);
  const waiting = [];
  const ann = app.runInScope(
    (call) => {
      const callback = callbackOf(call, app);
      return new Promise<{ text: string }>((resolve) => waiting.push(() => resolve(callback())));
    },
    { metadata: { tenant: 'ann' } },
  );
  await app.runInScope(async () => (await app.get(Echo).unary({}), waiting[0](), ann), { metadata: { tenant: 'bob' } });
  return (await ann).text;
}

const ownStub = (call) => {
  const echo = call.get(OwnEcho);
  return () => echo.unary({});
};

test("a call-scoped stub belongs to its own call in a pool's callback, and so do its interceptors", async () => {
  const seeing = provide(ClientInterceptor, {
    useValue: {
      intercept: (requests, call, next) => (
        call.metadata.set('seen', `+${currentCall().metadata.get('tenant')}`),
        next(requests)
      ),
    },
  });
  expect([await tenantSeen(ownStub), await tenantSeen(ownStub, [seeing])]).toEqual(['ann', 'ann+ann']);
});

test('a singleton stub belongs to whoever runs the callback, unless that is bound', async () => {
  expect(await tenantSeen((_, app) => () => app.get(Echo).unary({}))).toBe('bob');
  expect(await tenantSeen((_, app) => AsyncResource.bind(() => app.get(Echo).unary({})))).toBe('ann');
});
