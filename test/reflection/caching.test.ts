import { Channels, RpcError, Status, reflect } from '@grpc-di/core';
import { closedPort, deferred, failure, start, until } from '../client/support';
import { file_grpc_di_test_v1_echo as echoFile } from '../gen/grpc_di/test/v1/echo_pb';
import { collectGarbage } from '../support/collect-garbage';
import { ECHO, channels, filesAnswer, listAnswer, oneFileEach, scriptedServer } from './support';

const echo = oneFileEach(echoFile);

/** Its first answer never comes. */
async function slowAtFirst() {
  const asked = deferred();
  let count = 0;
  const server = await scriptedServer((question) => (count++ === 0 ? asked.resolve() : echo(question)));
  return { ...server, asked: asked.promise };
}

it('asks once for concurrent first use, and not again for a service in the same file', async () => {
  const { target, questions } = await scriptedServer(echo);
  const pool = await channels();
  const stubs = await Promise.all(Array.from({ length: 100 }, () => pool.reflect(target).stub(ECHO)));
  await pool.reflect(target).stub('grpc_di.test.v1.RelayService');
  expect(new Set(stubs).size).toBe(1);
  expect(questions).toEqual([`fileContainingSymbol ${ECHO}`]);
});

it('shares nothing between different settings', async () => {
  const { target } = await scriptedServer((_, call) => listAnswer(call.metadata.get('tenant')[0]));
  const pool = await channels();
  for (const tenant of ['a', 'b']) {
    expect(await pool.reflect(target, { metadata: { tenant } }).listServices()).toEqual([tenant]);
  }
});

it('shares a failure with those who wait, and does not keep it', async () => {
  let isUp = false;
  const { target, questions } = await scriptedServer((question, call) =>
    isUp ? echo(question) : void call.emit('error', { code: Status.UNAVAILABLE }),
  );
  const reflection = (await channels()).reflect(target);
  const errors = await Promise.all([1, 2, 3].map(() => failure(reflection.stub(ECHO))));
  expect([questions.length, ...errors.map(({ code }) => code)]).toEqual([1, ...Array(3).fill(Status.UNAVAILABLE)]);
  isUp = true;
  expect((await reflection.stub(ECHO)).service.typeName).toBe(ECHO);
});

it('names the target that cannot be reached', async () => {
  const { target } = await closedPort();
  const error = await failure((await channels()).reflect(target).listServices());
  expect([error.code, error.message]).toEqual([Status.UNAVAILABLE, expect.stringContaining(target)]);
});

describe("one caller's trouble", () => {
  it('does not fail the others if it is a cancellation', async () => {
    const { target, asked, questions } = await slowAtFirst();
    const reflection = (await channels()).reflect(target);
    const controller = new AbortController();
    const first = failure(reflection.stub(ECHO, { signal: controller.signal }));
    const others = Promise.all([reflection.stub(ECHO), reflection.stub(ECHO)]);
    await asked;
    controller.abort();
    expect((await first).code).toBe(Status.CANCELLED);
    expect((await others)[0].service.typeName).toBe(ECHO);
    expect(questions).toHaveLength(2);
  });

  it('does not fail the others if it is a deadline', async () => {
    const { target } = await scriptedServer((question, call) =>
      call.metadata.get('slow')[0] ? undefined : echo(question),
    );
    const reflection = (await channels()).reflect(target);
    const first = failure(reflection.listServices({ timeoutMs: 50, metadata: { slow: 'yes' } }));
    expect(await reflection.listServices()).toContain(ECHO);
    expect((await first).code).toBe(Status.DEADLINE_EXCEEDED);
  });

  it('does not fail the others if it is a lack of credentials', async () => {
    const { target } = await scriptedServer((question, call) =>
      call.metadata.get('key')[0] ? echo(question) : void call.emit('error', { code: Status.UNAUTHENTICATED }),
    );
    const reflection = (await channels()).reflect(target);
    const first = failure(reflection.listServices());
    expect(await reflection.listServices({ metadata: { key: 'k' } })).toContain(ECHO);
    expect((await first).code).toBe(Status.UNAUTHENTICATED);
  });

  it('ends its own wait behind another, by timeout, signal or current call', async () => {
    const { target, asked, questions } = await slowAtFirst();
    const app = await start({ providers: [Channels] });
    const reflection = app.get(Channels).reflect(target);
    const first = failure(reflection.stub(ECHO));
    await asked;
    const errors = await Promise.all([
      failure(reflection.stub(ECHO, { timeoutMs: 10 })),
      failure(reflection.stub(ECHO, { signal: AbortSignal.abort() })),
      new Promise<RpcError>((resolve) => {
        app.runInScope(() => reflection.stub(ECHO).catch(resolve), { timeoutMs: 10 }).catch(() => undefined);
      }),
    ]);
    expect(errors.map(({ code }) => Status[code])).toEqual(['DEADLINE_EXCEEDED', 'CANCELLED', 'DEADLINE_EXCEEDED']);
    expect(questions).toHaveLength(1);
    await app.stop();
    expect((await first).message).toContain('the app has stopped');
  });
});

it('gives a look-up 30 s where nothing else limits it', async () => {
  let leftMs = Infinity;
  const { target } = await scriptedServer((_, call) => ((leftMs = call.getDeadline() - Date.now()), listAnswer()));
  await (await channels()).reflect(target).listServices();
  expect(leftMs).toBeLessThan(31_000);
});

it('asks again after a refresh, even if an older answer was on its way', async () => {
  const older = deferred<unknown>();
  const answers = [older.promise, listAnswer('p.New')];
  const { target, questions } = await scriptedServer(() => answers.shift());
  const reflection = (await channels()).reflect(target);
  const before = reflection.listServices();
  await until(() => questions.length);
  reflection.refresh();
  older.resolve(listAnswer('p.Old'));
  expect(await before).toEqual(['p.Old']);
  expect(await reflection.listServices()).toEqual(['p.New']);
});

it('forgets the least recently used answers when they grow too large', async () => {
  const options = { goPackage: 'x'.repeat(3 * 2 ** 20) };
  const { target, questions } = await scriptedServer(({ value }) => filesAnswer({ name: value, options }));
  const reflection = (await channels()).reflect(target);
  for (const name of 'abacab') await reflection.stubsInFile(name);
  expect(questions.map((question) => question.at(-1)).join('')).toBe('abcb');
});

it('keeps a schema while its target is connected, and no longer', async () => {
  const [first, second] = [await scriptedServer(echo), await scriptedServer(echo)];
  const pool = await channels({ channels: { runtime: { maxTargets: 1 } } });
  const load = async ({ target }) => new WeakRef((await pool.reflect(target).stub(ECHO)).service);
  const schema = await load(first);
  await collectGarbage();
  expect(schema.deref()?.typeName).toBe(ECHO);
  await load(second);
  for (let tries = 0; tries < 50 && schema.deref(); tries++) await collectGarbage();
  expect(schema.deref() === undefined).toBe(true);
});

describe('reflect()', () => {
  class Echoes extends reflect('echo') {}
  class EchoesPerCall extends reflect('echo', { scope: 'call' }) {}

  it('asks nothing at start, and shares its answers with the rest of the channel', async () => {
    const { target, questions } = await scriptedServer(echo);
    const app = await start({ providers: [Echoes, EchoesPerCall], config: { channels: { echo: { target } } } });
    expect(questions).toEqual([]);
    await app.get(Echoes).stub(ECHO);
    const { service } = await app.runInScope((call) => call.get(EchoesPerCall).stub(ECHO));
    expect([service.typeName, questions.length]).toEqual([ECHO, 1]);
  });

  it('has the start check its channel', async () => {
    await expect(start({ providers: [Echoes] })).rejects.toThrow(
      'channels.echo.target is not set, and Echoes needs it',
    );
    expect(() => reflect('localhost:1')).toThrow('reflect() needs the name of a channel');
  });

  it('loads its code on first use', async () => {
    await jest.isolateModulesAsync(async () => {
      const loaded = jest.fn();
      const descriptors = '../../packages/core/src/gen/grpc/reflection/v1/reflection_pb';
      jest.doMock(descriptors, () => (loaded(), jest.requireActual(descriptors)));
      const core = await import('@grpc-di/core');
      class Lazy extends core.reflect('echo') {}
      const app = core.createApp({
        env: {},
        providers: [Lazy],
        config: { channels: { echo: await closedPort().then(({ target }) => ({ target })) } },
      });
      await app.start();
      expect(loaded).not.toHaveBeenCalled();
      app.get(Lazy).refresh();
      expect(loaded).toHaveBeenCalled();
      await app.stop();
    });
  });
});
