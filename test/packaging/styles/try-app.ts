// Calls the app over TCP and as a test app. It also uses each part that the packages load only on demand.
import { Channels, RpcError, Status, type Stub, createApp, provide } from '@grpc-di/core';
import { openTelemetry } from '@grpc-di/otel';
import { Authenticator, GrpcServer } from '@grpc-di/server';
import { startTestApp } from '@grpc-di/testing';
import { echo } from './app.js';
import { EchoService } from './echo_pb.js';
import { Tokens, Words } from './shared.js';

const definition = {
  providers: [GrpcServer, echo, provide(Authenticator, { useValue: new Tokens() }), openTelemetry()],
  configFile: 'config.yaml',
};

const bearer = (token?: string) => ({ metadata: { authorization: token && `Bearer ${token}` } });

async function guarded(client: Stub<typeof EchoService>, token?: string) {
  try {
    for await (const { text } of client.serverStream({}, bearer(token))) return text;
  } catch (error) {
    return error instanceof RpcError ? Status[error.code] : String(error);
  }
}

async function calls(client: Stub<typeof EchoService>) {
  await client.unary({ text: 'Bo' });
  const { text, count } = await client.unary({ text: 'Ada' });
  return [text, count, await guarded(client), await guarded(client, 'guest'), await guarded(client, 'admin')];
}

export async function tryApp() {
  const server = createApp(definition);
  await server.start();
  const target = `127.0.0.1:${server.get(GrpcServer).port}`;
  const caller = createApp({ providers: [Channels] });
  await caller.start();
  const overTcp = await calls(caller.get(Channels).stub(EchoService, target));
  const services = await caller.get(Channels).reflect(target).listServices(bearer('guest'));
  await caller.stop();
  await server.stop();

  const testApp = await startTestApp(definition, { overrides: [provide(Words, { useValue: { hello: 'Hi' } })] });
  const inMemory = await calls(testApp.client(EchoService));
  await testApp.stop();

  console.log(
    `Outcome: ${JSON.stringify({ overTcp, inMemory, isReflected: services.includes(EchoService.typeName) })}`,
  );
}
