import { EventEmitter, on, once } from 'node:events';
import fc from 'fast-check';
import { Status, withCompression } from '@grpc-di/core';
import { plainServer } from '../support/plain-server';
import { frameServer } from './frame-server';
import { all, client, deferred, failure, until } from './support';

/** Lets I/O run for as long as a count keeps growing. */
async function settled(count: () => number, roundTrip: () => Promise<unknown>) {
  for (let last = -1; last !== count();) {
    last = count();
    for (let i = 0; i < 5; i++) await roundTrip();
  }
  return count();
}

test('leaving the loop cancels the call, also while a read is pending', async () => {
  const calls = [];
  const serverStream = (call) => (calls.push(once(call, 'cancelled')), call.write({}));
  const { echo } = await client({ target: (await plainServer({ serverStream })).target });
  for await (const note of echo.serverStream({})) if (note) break;
  const responses = echo.serverStream({})[Symbol.asyncIterator]();
  await responses.next();
  const pending = responses.next();
  await responses.return();
  expect(await pending).toMatchObject({ done: true });
  expect(await Promise.all(calls)).toHaveLength(2);
});

test('the server may speak first, and each request is sent without waiting for the next', async () => {
  const bidi = (call) => (call.write({ count: 0 }), call.pipe(call));
  const { echo } = await client({ target: (await plainServer({ bidi })).target });
  const events = new EventEmitter();
  const requests = on(events, 'note');
  const counts = [];
  const notes = async function* () {
    for await (const [count] of requests) {
      if (count > 3) return;
      yield { count };
    }
  };
  for await (const { count } of echo.bidi(notes())) events.emit('note', counts.push(count));
  expect(counts).toEqual([0, 1, 2, 3]);
});

test.each(['throw', 'bad request', 'signal'])('an upload that ends by a %s never looks complete', async (how) => {
  const server = await frameServer({ answers: false });
  const { echo } = await client({ target: server.target });
  const [mine, controller] = [new Error('mine'), new AbortController()];
  async function* requests() {
    yield { text: 'half' };
    await until(() => server.calls[0]?.frames.length);
    if (how === 'throw') throw mine;
    if (how === 'signal') controller.abort();
    yield { text: 5 };
  }
  const error = await failure(echo.clientStream(requests(), { signal: controller.signal }));
  if (how === 'throw') expect(error).toBe(mine);
  else expect(error.code).toBe(how === 'signal' ? Status.CANCELLED : Status.INTERNAL);
  expect(await server.calls[0].closed).toEqual({ wasEnded: false, resetCode: 8 });
});

test('when the server answers early, the source of the requests is closed', async () => {
  const { echo } = await client({
    target: (await plainServer({ clientStream: (_, respond) => respond(null, { text: 'enough' }) })).target,
  });
  const closed = deferred();
  function* endless() {
    try {
      for (;;) yield { text: 'more' };
    } finally {
      closed.resolve();
    }
  }
  expect((await echo.clientStream(endless())).text).toBe('enough');
  await closed.promise;
});

test.each([Status.OK, Status.DATA_LOSS])(
  'a slow reader gets every message before status %d, even after a hang-up',
  async (code) => {
    const serverStream = (call) => {
      for (let count = 0; count < 50; count++) call.write({ count });
      if (code) call.emit('error', { code, details: 'then this' });
      else call.end();
    };
    const server = await plainServer({ serverStream });
    const { echo } = await client({ target: server.target });
    const counts = [];
    const reading = async () => {
      for await (const { count } of echo.serverStream({})) {
        if (counts.push(count) > 1) continue;
        for (let i = 0; i < 100; i++) await echo.unary({});
        await server.stop();
        await failure(echo.unary({}));
      }
    };
    if (code) expect(await failure(reading())).toMatchObject({ code, message: 'then this' });
    else await reading();
    expect(counts).toEqual([...Array(50).keys()]);
  },
);

test('a paused reader stalls the server, and then gets 1,000 messages of 1 MB in order', async () => {
  const data = new Uint8Array(1_000_000);
  let written = 0;
  const serverStream = async (call) => {
    while (written < 1000) if (!call.write({ count: written++, data })) await once(call, 'drain');
    call.end();
  };
  const { echo } = await client({ target: (await plainServer({ serverStream })).target });
  let [read, lead] = [0, 0];
  for await (const note of echo.serverStream({})) {
    if (note.count !== read++ || note.data.length !== data.length) throw new Error(`Wrong message at ${read}`);
    if (read === 1)
      await settled(
        () => written,
        () => echo.unary({}),
      );
    lead = Math.max(lead, written - read);
  }
  expect(read).toBe(1000);
  // The server's own stream holds 16.
  expect(lead).toBeLessThan(40);
}, 120_000);

test.each([100, 300_000])('a paused server stalls a producer of %d-byte requests', async (size) => {
  const arrived = deferred<() => void>();
  const clientStream = (call, respond) => {
    let count = 0;
    arrived.resolve(() => call.on('data', () => count++).on('end', () => respond(null, { count })));
  };
  const { echo } = await client({ target: (await plainServer({ clientStream })).target });
  let [produced, isDone] = [0, false];
  function* requests() {
    for (; !isDone && produced * size < 50e6; produced++) yield { data: new Uint8Array(size) };
  }
  const response = echo.clientStream(requests());
  const resume = await arrived.promise;
  expect(
    (await settled(
      () => produced,
      () => echo.unary({}),
    )) * size,
  ).toBeLessThan(10e6);
  isDone = true;
  resume();
  expect((await response).count).toBe(produced);
});

test('any mix of sizes, pauses and compression arrives intact', async () => {
  const { echo } = await client({ target: (await plainServer()).target });
  const compression = fc.constantFrom('none', 'gzip', 'deflate');
  const step = fc.record({ size: fc.constantFrom(0, 1, 5000, 70_000, 1_100_000), pauses: fc.boolean(), compression });
  const property = fc.asyncProperty(
    fc.array(step, { maxLength: 8 }),
    fc.constantFrom('gzip', 'deflate'),
    async (steps, ofCall) => {
      const text = (index) => String(index).repeat(steps[index].size);
      async function* requests() {
        for (const [index, { pauses, compression }] of steps.entries()) {
          if (pauses) await new Promise(setImmediate);
          yield withCompression({ text: text(index) }, compression);
        }
      }
      const responses = await all(echo.bidi(requests(), { compression: ofCall }));
      expect(responses.map((note, index) => note.text === text(index))).toEqual(steps.map(() => true));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 30 });
});
