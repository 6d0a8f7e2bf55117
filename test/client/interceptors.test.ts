import { once } from 'node:events';
import { Metadata } from '@grpc/grpc-js';
import {
  CallContext,
  ClientInterceptor,
  RpcError,
  Status,
  callScoped,
  provide,
  singleton,
  stub,
  withCompression,
} from '@grpc-di/core';
import { EchoService } from '../gen/grpc_di/test/v1/echo_pb';
import { plainServer } from '../support/plain-server';
import { frameServer } from './frame-server';
import { Echo, all, callKinds, client, failure, start } from './support';

const everywhere = (intercept) => provide(ClientInterceptor, { useValue: { intercept } });
const passThrough = everywhere(async function* (requests, _, next) {
  yield* next(requests);
});

test.each(callKinds)('wrap a %s call in order: app, channel, stub', async (_, call) => {
  const events = [];
  const named = (name) =>
    class {
      async *intercept(requests, _, next) {
        events.push(name);
        yield* next(requests);
        events.push(`/${name}`);
      }
    };
  const Own = named('stub');
  class Wrapped extends stub(EchoService, 'echo', { interceptors: [Own] }) {}
  const { target } = await plainServer();
  const { app, echo, channels } = await client({ target }, [
    Wrapped,
    Own,
    provide(ClientInterceptor.forChannel('echo'), { useClass: named('channel') }),
    provide(ClientInterceptor, { useClass: named('first') }),
    provide(ClientInterceptor, { useClass: named('second') }),
  ]);
  const trace = async (through) => (await call(through), events.splice(0).join(' '));
  expect(await trace(app.get(Wrapped))).toBe('first second channel stub /stub /channel /second /first');
  expect(await trace(echo)).toBe('first second channel /channel /second /first');
  expect(await trace(channels.stub(EchoService, target))).toBe('first second /second /first');
});

test('see full messages, and may change them, the metadata and the deadline', async () => {
  const unary = (call, respond) => {
    const trailers = new Metadata();
    trailers.set('tail', 't');
    call.sendMetadata(call.metadata);
    respond(null, { ...call.request, count: Math.round((call.getDeadline() - Date.now()) / 60_000) }, trailers);
  };
  const { target } = await plainServer({ unary });
  const { echo } = await client({ target }, [
    everywhere(async function* (requests, call, next) {
      call.metadata.set('head', `${call.channel} ${call.method.name}`);
      call.deadline = new Date(Date.now() + 120_000);
      const changed = async function* () {
        for await (const request of requests) yield { ...request, text: `${request.$typeName} ${request.count}` };
      };
      const [response] = await all(next(changed()));
      yield {
        ...response,
        text: `${response.text} ${call.responseHeaders.get('head')} ${call.responseTrailers.get('tail')}`,
      };
    }),
  ]);
  expect(await echo.unary({})).toMatchObject({ text: 'grpc_di.test.v1.Note 0 echo Unary t', count: 2 });
  expect((await failure(echo.unary({ count: 'x' }))).message).toMatch(/EchoService\/Unary.*count/);
});

test('may retry, but never send the rest of an upload as the whole', async () => {
  const unary = ({ metadata, request }, respond) =>
    metadata.get('again').length ? respond(null, request) : respond({ code: Status.ABORTED });
  const clientStream = jest.fn((_, respond) => respond({ code: Status.ABORTED }));
  const { echo } = await client({ target: (await plainServer({ unary, clientStream })).target }, [
    everywhere(async function* (requests, call, next) {
      try {
        yield* next(requests);
      } catch {
        call.metadata.set('again', 'yes');
        yield* next(requests);
      }
    }),
  ]);
  expect((await echo.unary({ text: 'twice' })).text).toBe('twice');
  expect((await failure(echo.clientStream([{}, {}].values()))).message).toMatch('read the requests twice');
  expect(clientStream).toHaveBeenCalledTimes(1);
});

test('may answer or refuse without a call', async () => {
  const server = await plainServer();
  const refusal = new RpcError(Status.PERMISSION_DENIED);
  const { echo } = await client({ target: server.target }, [
    everywhere(async function* (requests, { method }) {
      if (method.name === 'Bidi') throw refusal;
      yield* requests;
    }),
  ]);
  expect((await echo.unary({ text: 'cached' })).text).toBe('cached');
  expect(await failure(echo.bidi([]))).toBe(refusal);
  expect((await failure(echo.clientStream([]))).message).toMatch('got none');
  expect(server.connections).toBe(0);
});

test('leaving the loop cancels the call through them, also while a read is pending', async () => {
  let cancelled;
  const serverStream = (call) => ((cancelled = once(call, 'cancelled')), call.write({}));
  const { echo } = await client({ target: (await plainServer({ serverStream })).target }, [passThrough]);
  const responses = echo.serverStream({})[Symbol.asyncIterator]();
  await responses.next();
  const pending = responses.next();
  await responses.return();
  expect(await pending).toMatchObject({ done: true });
  await cancelled;
});

test('a message keeps its compression through them', async () => {
  const { target, calls } = await frameServer();
  const { echo } = await client({ target }, [passThrough]);
  await echo.clientStream([withCompression({ text: 'a' }, 'gzip'), { text: 'b' }]);
  expect(calls[0].frames.map(({ isCompressed }) => isCompressed)).toEqual([true, false]);
});

test('may be call-scoped and depend on the very stub that they wrap', async () => {
  @callScoped()
  class Tagging {
    constructor(
      readonly current: CallContext,
      readonly echo: Echo,
    ) {}
    intercept(requests, call, next) {
      call.metadata.set('tag', this.current.metadata.get('user')[0]);
      return next(requests);
    }
  }
  const { target } = await plainServer({
    unary: ({ metadata }, respond) => respond(null, { text: metadata.get('tag')[0] }),
  });
  const { app, echo } = await client({ target }, [provide(ClientInterceptor, { useClass: Tagging })]);
  const asUser = (user) => app.runInScope(() => echo.unary({}), { metadata: { user } });
  expect(await Promise.all(['a', 'b'].map(asUser))).toMatchObject([{ text: 'a' }, { text: 'b' }]);
  await expect(echo.unary({})).rejects.toThrow('Tagging exists only during a call');
});

test('their own dependencies are checked at start', async () => {
  class Audit extends stub(EchoService, 'audit') {}
  @singleton()
  class Auditing {
    constructor(readonly audit: Audit) {}
  }
  class Wrapped extends stub(EchoService, 'echo', { interceptors: [Auditing] }) {}
  const { message } = await failure(
    start({ providers: [Wrapped], config: { channels: { echo: { target: 'localhost:1' } } } }),
  );
  expect(message).toMatch('Wrapped -> Auditing -> Audit');
});
