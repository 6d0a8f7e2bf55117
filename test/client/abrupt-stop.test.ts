import { createHook } from 'node:async_hooks';
import { setImmediate } from 'node:timers/promises';
import { Channels, Status, createApp } from '@grpc-di/core';
import { EchoService } from '../gen/grpc_di/test/v1/echo_pb';
import { serve } from '../support/serve';

test('an app that stops in the same turn as its first call leaves no timer running', async () => {
  const { address } = await serve([]);
  const app = createApp({ providers: [Channels], env: {}, envFile: false });
  await app.start();
  const timers = [];
  const hook = createHook({
    init(_id, type, _trigger, timer) {
      // Jest has timers of its own.
      if (type === 'Timeout' && /grpc-js|client.transport/.test(new Error().stack)) timers.push(timer);
    },
  });

  hook.enable();
  const call = app.get(Channels).stub(EchoService, address).unary({});
  const failed = expect(call).rejects.toMatchObject({ code: Status.UNAVAILABLE });
  await app.stop();
  await failed;
  await setImmediate();
  await setImmediate();
  hook.disable();

  expect(timers.length).toBeGreaterThan(0);
  expect(timers.filter((timer) => !timer._destroyed).length).toBe(0);
});
