import { Status } from '@grpc-di/core';
import { type TestApp, overrideConfig, startTestApp } from '@grpc-di/testing';
import { SignJWT, UnsecuredJWT } from 'jose';
import { OrderService } from '../gen/shop/v1/orders_pb';
import { ordersApp } from './app';
import { AuthConfig, Tokens } from './tokens';

const secret = 'a secret of at least 32 characters';
const claims = { sub: 'ada', aud: 'shop', exp: Date.now() / 1000 + 3600 };
const signed = (changes: object, key = secret) =>
  new SignJWT({ ...claims, ...changes }).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(key));

const callWith = (app: TestApp, token: string) =>
  app.client(OrderService).importOrders([], { metadata: { authorization: `Bearer ${token}`.trim() } });

describe('with a secret', () => {
  let app: TestApp;
  beforeAll(async () => (app = await startTestApp(ordersApp, { overrides: [overrideConfig(AuthConfig, { secret })] })));
  afterAll(() => app.stop());

  test('a token signed with it is accepted', async () => {
    expect(await callWith(app, await signed({}))).toMatchObject({ imported: 0 });
  });

  test.each([
    ['no token', () => ''],
    ['garbage', () => 'a.b.c'],
    ['another secret', () => signed({}, secret.toUpperCase())],
    ['no signature', () => new UnsecuredJWT(claims).encode()],
    ['an expired token', () => signed({ exp: 1 })],
    ['a token that never expires', () => signed({ exp: undefined })],
    ['another audience', () => signed({ aud: 'bank' })],
    ['no subject', () => signed({ sub: undefined })],
  ])('%s is refused', async (_, token) => {
    await expect(callWith(app, await token())).rejects.toMatchObject({ code: Status.UNAUTHENTICATED });
  });
});

test("without a secret, no other instance's token is accepted, and the log says so", async () => {
  await using first = await startTestApp(ordersApp);
  await using second = await startTestApp(ordersApp);
  const token = await first.get(Tokens).issue('ada');
  await callWith(first, token);
  await expect(callWith(second, token)).rejects.toMatchObject({ code: Status.UNAUTHENTICATED });
  expect(second.logs.find(({ level }) => level === 'warn')?.message).toContain('AUTH__SECRET');
});

test('a short secret stops the start', async () => {
  await expect(startTestApp(ordersApp, { env: { AUTH__SECRET: 'hunter2' } })).rejects.toThrow('auth.secret');
});
