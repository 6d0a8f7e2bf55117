import { Status, stub } from '@grpc-di/core';
import { servicer } from '@grpc-di/server';
import { EchoService } from '../gen/grpc_di/test/v1/echo_pb';
import { serve } from '../support/serve';
import { scriptedServer, steps } from './scripted-server';
import { client, closedPort, failure } from './support';

class Stock extends stub(EchoService, 'stock') {}

@servicer(EchoService, { partial: true })
class Front {
  constructor(private readonly stock: Stock) {}

  unary(note) {
    return this.stock.unary(note);
  }
}

test.each([
  ['is down', closedPort, 'ECONNREFUSED'],
  ["answers with a proxy's page", () => scriptedServer(steps.page(502)), '502 from nginx'],
  ['fails the call', () => scriptedServer(steps.status(Status.NOT_FOUND)), 'mine'],
])('a downstream that %s is named in the log of the server, and not to its caller', async (_, startBack, cause) => {
  const { target } = await startBack();
  const { address, errors } = await serve([Front], { channels: { stock: { target } } });
  const { echo } = await client({ target: address });
  expect(await failure(echo.unary({}))).toMatchObject({ code: Status.INTERNAL, message: 'Internal error' });
  expect(errors()).toMatchObject([
    {
      message: expect.stringContaining(`channel "stock" (${target})`),
      fields: { err: { message: expect.stringContaining(cause) } },
    },
  ]);
});
