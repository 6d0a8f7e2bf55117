import { once } from 'node:events';
import { type AddressInfo, type Server, type Socket, createServer } from 'node:net';
import {
  type App,
  type AppDefinition,
  type ChannelSettings,
  Channels,
  type RpcError,
  createApp,
  stub,
} from '@grpc-di/core';
import { EchoService } from '../gen/grpc_di/test/v1/echo_pb';

export class Echo extends stub(EchoService, 'echo') {}

const apps: App[] = [];
const cleanups: (() => void)[] = [];

afterEach(async () => {
  await Promise.all(apps.splice(0).map((app) => app.stop()));
  for (const cleanUp of cleanups.splice(0)) cleanUp();
});

/** An app that is stopped after the test, and sees nothing of the machine's environment. */
export async function start(definition: AppDefinition) {
  const app = createApp({ env: {}, envFile: false, ...definition });
  apps.push(app);
  await app.start();
  return app;
}

export async function client(settings: ChannelSettings, providers: AppDefinition['providers'] = []) {
  const app = await start({ providers: [Echo, Channels, providers], config: { channels: { echo: settings } } });
  return { app, echo: app.get(Echo), channels: app.get(Channels) };
}

export async function all<T>(messages: AsyncIterable<T>) {
  const found: T[] = [];
  for await (const message of messages) found.push(message);
  return found;
}

export function failure(outcome: Promise<unknown> | AsyncIterable<unknown>): Promise<RpcError> {
  return (Symbol.asyncIterator in outcome ? all(outcome) : outcome).then(
    () => Promise.reject(new Error('It was expected to fail')),
    (error) => error,
  );
}

export function deferred<T = void>() {
  let resolve!: (value: T) => void;
  return { promise: new Promise<T>((settle) => (resolve = settle)), resolve };
}

/** For states that announce themselves by no event. */
export async function until(isReached: () => unknown) {
  const deadline = Date.now() + 20_000;
  while (!isReached()) {
    if (Date.now() > deadline) throw new Error(`Never reached: ${isReached}`);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}

/** Listens on loopback until the test ends. */
export async function listen(server: Server, host = '127.0.0.1') {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => {
    sockets.add(socket.on('error', () => undefined).on('close', () => sockets.delete(socket)));
  });
  await once(server.listen(0, host), 'listening');
  cleanups.push(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const { port } = server.address() as AddressInfo;
  return { port, target: `${host}:${port}`, sockets };
}

/** A port that was ours a moment ago, and on which nothing listens now. */
export async function closedPort() {
  const server = createServer();
  const found = await listen(server);
  await once(server.close(), 'close');
  return found;
}

/** Calls one method of each kind, and gives the outcomes as promises. */
export const callKinds: [string, (echo: Echo, options?) => Promise<unknown>][] = [
  ['unary', (echo, options) => echo.unary({ text: 'a' }, options)],
  ['serverStream', (echo, options) => all(echo.serverStream({ count: 2 }, options))],
  ['clientStream', (echo, options) => echo.clientStream([{ text: 'a' }, { text: 'b' }], options)],
  ['bidi', (echo, options) => all(echo.bidi([{ text: 'a' }, { text: 'b' }], options))],
];

/** The same handler for all four methods. */
export const forAllKinds = (handler) => Object.fromEntries(callKinds.map(([kind]) => [kind, handler]));
