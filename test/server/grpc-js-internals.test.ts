// Each private piece of grpc-js that the server leans on: that it is still there, and what happens once it is not.
import { gzipSync } from 'node:zlib';
import { Server } from '@grpc/grpc-js';
import { BaseServerInterceptingCall } from '@grpc/grpc-js/build/src/server-interceptors';
import { Status } from '@grpc-di/core';
import { forgetProbes } from '@grpc-di/server/internal';
import { frame, noteBytes, rawConnection } from '../support/raw-http2';
import { afterTest } from '../support/serve';
import { KINDS, aborted, pathOf, serveEcho, until } from './harness';

const ACCEPTS_GZIP = { 'grpc-accept-encoding': 'gzip' };
let warn;

beforeEach(() => {
  forgetProbes();
  warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  afterTest(() => jest.restoreAllMocks());
});

async function start() {
  const handler = async (note, call) => (note.text === 'wait' && (await aborted(call.signal)), note);
  const server = await serveEcho(handler, [], { compression: 'gzip', shutdownGraceMs: 20 });
  return { ...server, ...(await rawConnection(server.address)) };
}

describe('the installed grpc-js', () => {
  afterEach(() => expect(warn).not.toHaveBeenCalled());

  test('shows each request to _setupHandlers first, and lets a message write its own frame', async () => {
    const { messages } = await (await start()).send(pathOf('unary'), undefined, ACCEPTS_GZIP);
    expect(messages).toMatchObject([{ compressed: true }]);
  });

  test('shows in decoder.readState whether a message is unfinished', async () => {
    const { send } = await start();
    expect((await send(pathOf('clientStream'), Buffer.of(0, 0))).details).toContain('truncated');
    expect((await send(pathOf('clientStream'))).code).toBe(Status.OK);
  });

  test("sends its own statuses through the call's sendStatus", async () => {
    const { send, outcomes } = await start();
    await send(pathOf('bidi'), frame(gzipSync(Buffer.alloc(5 << 20)), 1), { 'grpc-encoding': 'gzip' });
    expect(outcomes).toEqual([Status.RESOURCE_EXHAUSTED]);
  });
});

describe('a grpc-js that has changed', () => {
  async function stillServes(lost: string, compressed: boolean) {
    const server = await start();
    for (const kind of KINDS) {
      const result = await server.send(pathOf(kind), frame(noteBytes({ text: 'hi' })), ACCEPTS_GZIP);
      expect(result).toMatchObject({ code: Status.OK, messages: [{ compressed, note: { text: 'hi' } }] });
    }
    const { stream } = server.start('bidi', { text: 'wait' });
    await until(() => server.resources.length === 5);
    stream.cancel();
    await server.allDisposed();
    await server.app.stop();
    expect(server.outcomes).toEqual([...Array(4).fill(Status.OK), Status.CANCELLED]);
    expect(warn.mock.calls).toEqual([[expect.stringContaining(lost), 'GrpcDiWarning']]);
  }

  test('_setupHandlers still serves, with one warning', async () => {
    // Gone while the server is being made, and back for grpc-js's own use when it binds.
    const { _setupHandlers } = Server.prototype;
    afterTest(() => Object.assign(Server.prototype, { _setupHandlers }));
    Server.prototype._setupHandlers = undefined;
    warn.mockImplementation(() => Object.assign(Server.prototype, { _setupHandlers }));
    await stillServes('compress responses, limit metadata', false);
  });

  test('its way of framing still serves, with one warning', async () => {
    jest.spyOn(BaseServerInterceptingCall.prototype, 'serializeMessage').mockImplementation((bytes) => frame(bytes));
    await stillServes('compress or batch', false);
  });

  test('its queue of requests still serves, with one warning', async () => {
    const { start } = BaseServerInterceptingCall.prototype;
    jest.spyOn(BaseServerInterceptingCall.prototype, 'start').mockImplementation(function (listener) {
      delete this.isReadPending;
      start.call(this, listener);
    });
    await stillServes('read requests at full speed', true);
  });

  test('how it remembers sent headers still serves, with one warning', async () => {
    const { start: begin } = BaseServerInterceptingCall.prototype;
    jest.spyOn(BaseServerInterceptingCall.prototype, 'start').mockImplementation(function (listener) {
      delete this.metadataSent;
      begin.call(this, listener);
    });
    const { send } = await start();
    for (const kind of KINDS) expect((await send(pathOf(kind))).code).toBe(Status.OK);
    expect(warn.mock.calls).toEqual([[expect.stringContaining('response headers at full speed'), 'GrpcDiWarning']]);
  });

  test('its decoder still serves, with one warning', async () => {
    const { start } = BaseServerInterceptingCall.prototype;
    jest.spyOn(BaseServerInterceptingCall.prototype, 'start').mockImplementation(function (listener) {
      const { decoder } = this;
      this.decoder = { write: (data) => decoder.write(data) };
      start.call(this, listener);
    });
    await stillServes('truncated request', true);
  });

  test('how it sends its own statuses still ends the call for its handler', async () => {
    const { start: begin, sendStatus } = BaseServerInterceptingCall.prototype;
    jest.spyOn(BaseServerInterceptingCall.prototype, 'start').mockImplementation(function (listener) {
      this.sendStatus = sendStatus;
      begin.call(this, listener);
    });
    const { send, allDisposed, resources } = await start();
    const { code } = await send(pathOf('unary'), frame(noteBytes({ text: 'wait' })), { 'grpc-timeout': '300m' });
    await allDisposed();
    expect([code, resources[0].call.signal.reason.code]).toEqual([Status.DEADLINE_EXCEEDED, Status.DEADLINE_EXCEEDED]);
  });
});
