import { once } from 'node:events';
import { promisify } from 'node:util';
import { provide, withCompression } from '@grpc-di/core';
import { ServerInterceptor, servicer } from '@grpc-di/server';
import { EchoService } from '../gen/grpc_di/test/v1/echo_pb';
import { plainClient } from '../support/plain-client';
import { serve } from '../support/serve';

@servicer(EchoService)
class Echo {
  async unary({ text }) {
    return { text: text.toUpperCase() };
  }
  async *serverStream({ count }) {
    for (let sent = 0; sent < count; sent++)
      yield sent % 100 ? { count: sent } : withCompression({ count: sent }, 'gzip');
  }
  async clientStream(notes) {
    let count = 0;
    for await (const note of notes) count += note.count;
    return { count };
  }
  async *bidi(notes) {
    for await (const note of notes) yield { count: note.count * 2 };
  }
}

class PassThrough {
  async *intercept(requests, _call, next) {
    yield* next(requests);
  }
}

describe.each([
  ['without interceptors', []],
  ['through an interceptor', [provide(ServerInterceptor, { useClass: PassThrough })]],
])('a grpc-js client calls %s', (_name, interceptors) => {
  const connect = async () => plainClient(EchoService, (await serve([Echo, interceptors])).address);

  test('a unary method', async () => {
    const client = await connect();
    expect(await promisify(client.unary.bind(client))({ text: 'hi' })).toMatchObject({ text: 'HI' });
  });

  test('a server stream', async () => {
    const notes = await (await connect()).serverStream({ count: 20_000 }).toArray();
    expect(notes.map((note) => note.count)).toEqual([...Array(20_000).keys()]);
  });

  test('a client stream', async () => {
    const client = await connect();
    const total = await new Promise((resolve, reject) => {
      const upload = client.clientStream((error, note) => (error ? reject(error) : resolve(note.count)));
      for (const count of [1, 2, 3]) upload.write({ count });
      upload.end();
    });
    expect(total).toBe(6);
  });

  test('a bidirectional stream, one message at a time', async () => {
    const stream = (await connect()).bidi();
    for (const count of [1, 2, 3]) {
      stream.write({ count });
      expect((await once(stream, 'data'))[0].count).toBe(count * 2);
    }
    stream.end();
    expect((await once(stream, 'status'))[0].code).toBe(0);
  });
});
