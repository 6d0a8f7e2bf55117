import { serveEcho } from '../server/harness';

jest.mock('../../packages/server/src/protocol/json-format', () => {
  throw new Error('The web protocols were loaded');
});

test('the web protocols are loaded only if server.web is on', async () => {
  const { call } = await serveEcho((note) => note);
  expect((await call('unary')).code).toBe(0);
  await expect(serveEcho((note) => note, [], { web: true })).rejects.toThrow('The web protocols were loaded');
});
