import { EventEmitter, once } from 'node:events';
import { Status, callScoped, provide } from '@grpc-di/core';
import { HealthCheck, servicer } from '@grpc-di/server';
import { Health } from '@grpc-di/server/internal';
import { EchoService, RelayService } from '../gen/grpc_di/test/v1/echo_pb';
import { ask } from '../support/plain-calls';
import { plainClient } from '../support/plain-client';
import { serve } from '../support/serve';

const [SERVING, NOT_SERVING, SERVICE_UNKNOWN] = [1, 2, 3];

@servicer(RelayService)
class Relay {
  relay = () => ({});
}

async function start(checks = [], health = {}, server = {}) {
  const providers = checks.map((useValue) => provide(HealthCheck, { useValue }));
  const served = await serve([Relay, providers], { server: { health: { timeoutMs: 20_000, ...health }, ...server } });
  const client = plainClient(Health, served.address);
  const statusOf = async (service = '') => (await ask(client, 'check', { service })).status;
  const list = async () =>
    Object.fromEntries(
      Object.entries((await ask(client, 'list')).statuses).map(([name, { status }]) => [name, status]),
    );
  const watch = (service = '') =>
    client
      .watch({ service })
      .map(({ status }) => status)
      .iterator();
  return { ...served, client, statusOf, list, watch };
}

test('with no checks, the server and each service are up, and any other name is not found', async () => {
  const { list, statusOf } = await start();
  expect(await list()).toMatchObject({ '': SERVING, liveness: SERVING, [RelayService.typeName]: SERVING });
  await expect(statusOf(EchoService.typeName)).rejects.toMatchObject({ code: Status.NOT_FOUND });
});

test.each([
  ['returns false', () => false],
  ['throws', () => JSON.parse('')],
  ['rejects with nothing', () => Promise.reject()],
  ['hangs', () => new Promise(() => {})],
])('a check that %s fails readiness and not liveness, and is logged once', async (_name, check) => {
  const { list, lines } = await start([{ check }], { timeoutMs: 20, intervalMs: 1 });
  await list();
  expect(await list()).toMatchObject({ '': NOT_SERVING, liveness: SERVING, [RelayService.typeName]: NOT_SERVING });
  expect(lines.filter(({ level }) => level === 'warn')).toHaveLength(1);
});

test('a check for one service leaves the others and the server up', async () => {
  const { list } = await start([{ services: [RelayService], check: () => false }, { check() {} }]);
  expect(await list()).toMatchObject({ '': SERVING, [Health.typeName]: SERVING, [RelayService.typeName]: NOT_SERVING });
});

test('many probes share one run, which outlives the probe that began it', async () => {
  const events = new EventEmitter();
  const check = jest.fn(async (signal) => (events.emit('began'), await once(events, 'go'), !signal.aborted));
  const { client, statusOf } = await start([{ check }], { intervalMs: 60_000 });
  const first = client.check({}, () => {});
  await once(events, 'began');
  first.cancel();
  const statuses = Promise.all(Array.from({ length: 50 }, () => statusOf()));
  await statusOf('liveness');
  events.emit('go');
  expect(new Set([...(await statuses), await statusOf()])).toEqual(new Set([SERVING]));
  expect(check).toHaveBeenCalledTimes(1);
});

test('a check that times out is aborted, and one that never ends is tried again', async () => {
  const signals = [];
  const check = (signal) => (signals.push(signal) === 1 ? new Promise(() => {}) : true);
  const statuses = (await start([{ check }], { timeoutMs: 20, intervalMs: 5 })).watch();
  expect([(await statuses.next()).value, (await statuses.next()).value]).toEqual([NOT_SERVING, SERVING]);
  expect(signals[0].aborted).toBe(true);
});

test('Watch sends each change once, and ends with NOT_SERVING when the server stops', async () => {
  let isUp = true;
  const { app, watch, lines } = await start([{ check: () => isUp }], { intervalMs: 2 }, { shutdownGraceMs: 60_000 });
  const [statuses, unknown] = [watch(), watch('other')];
  expect((await unknown.next()).value).toBe(SERVICE_UNKNOWN);
  for (const expected of [SERVING, NOT_SERVING, SERVING]) {
    isUp = expected === SERVING;
    expect((await statuses.next()).value).toBe(expected);
  }
  await app.stop();
  for (const stream of [statuses, unknown]) {
    expect([await stream.next(), await stream.next()]).toMatchObject([{ value: NOT_SERVING }, { done: true }]);
  }
  expect(lines.map(({ message }) => message)).toContain('A health check passes again');
});

test("an app's own servicer replaces the built-in one", async () => {
  @servicer(Health, { partial: true })
  class Gloomy {
    check = () => ({ status: NOT_SERVING });
  }
  expect((await ask(plainClient(Health, (await serve([Gloomy])).address), 'check')).status).toBe(NOT_SERVING);
});

test('the start refuses a check that is call-scoped, or for a service that is not served', async () => {
  @callScoped()
  class PerCall extends HealthCheck {
    check() {}
  }
  await expect(serve([provide(HealthCheck, { useClass: PerCall })])).rejects.toThrow('call-scoped PerCall');
  await expect(start([{ services: [EchoService], check() {} }])).rejects.toThrow(
    'EchoService, which this server does not serve',
  );
});
