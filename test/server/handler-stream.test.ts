// What next() gives an interceptor is written by hand, and must behave as an async generator over the handler would.
import fc from 'fast-check';
import { provide } from '@grpc-di/core';
import { ServerInterceptor } from '@grpc-di/server';
import { serveEcho } from './harness';

const plans = fc.record({
  length: fc.nat(3),
  fails: fc.constantFrom('never', 'at the end', 'in clean-up'),
  isSync: fc.boolean(),
  steps: fc.array(
    fc.record({ method: fc.constantFrom('next', 'next', 'next', 'return', 'throw'), waits: fc.boolean() }),
  ),
});

function handlerOf({ length, fails, isSync }, events) {
  function* sync() {
    try {
      for (let count = 1; count <= length; count++) yield (events.push(count), { count });
      if (fails === 'at the end') throw new Error(fails);
    } finally {
      events.push('cleaned up');
      // eslint-disable-next-line no-unsafe-finally
      if (fails === 'in clean-up') throw new Error(fails);
    }
  }
  async function* slow() {
    for (const note of sync()) yield await new Promise((resolve) => setImmediate(resolve, note));
  }
  return isSync ? sync() : slow();
}

async function drive(iterator, steps) {
  const results = [];
  for (const { method, waits } of [...steps, { method: 'return' }]) {
    const step = iterator[method](method === 'throw' ? new Error('thrown') : { count: -1 });
    results.push(step.then(({ done, value }) => [done, value?.count]).catch(({ message }) => message));
    if (waits) await results.at(-1);
  }
  return Promise.all(results);
}

test('any order of next, return and throw, awaited or not, gives what a generator gives', async () => {
  let plan, events, found;
  const driver = {
    async *intercept(requests, _call, next) {
      found = await drive(next(requests)[Symbol.asyncIterator](), plan.steps);
      yield {};
    },
  };
  const { call } = await serveEcho({ serverStream: () => handlerOf(plan, events) }, [
    provide(ServerInterceptor, { useValue: driver }),
  ]);
  const behavesAlike = fc.asyncProperty(plans, async (given) => {
    [plan, events] = [given, []];
    expect((await call('serverStream')).code).toBe(0);
    const expectedEvents = [];
    async function* generator() {
      const stream = handlerOf(plan, expectedEvents);
      for await (const note of stream) yield note;
    }
    expect([found, events]).toEqual([await drive(generator(), plan.steps), expectedEvents]);
  });
  await fc.assert(behavesAlike, { seed: 1, numRuns: 200 });
});
