import { plainServer } from '../support/plain-server';
import { all, callKinds, client } from './support';

// A grpc-js whose channels and calls show nothing but their public methods.
jest.mock('@grpc/grpc-js', () => {
  const actual = jest.requireActual('@grpc/grpc-js');
  const sealed = (inner) =>
    new Proxy(inner, {
      get: (_, key) =>
        typeof inner[key] === 'function'
          ? (...args) => (key === 'createCall' ? sealed(inner[key](...args)) : inner[key](...args))
          : undefined,
    });
  function Channel(...args) {
    return sealed(new actual.Channel(...args));
  }
  return { ...actual, Channel };
});

test('calls still work, with a warning, when the insides of grpc-js have changed', async () => {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  const { echo } = await client({ target: (await plainServer()).target, compression: 'gzip' });
  for (const [, call] of callKinds) await call(echo);
  expect(await all(echo.bidi(Array(200).fill({ text: 'x'.repeat(1000) })))).toHaveLength(200);
  expect(warn.mock.calls.map(([message]) => message)).toEqual([
    expect.stringContaining('goes without connect timeouts'),
    expect.stringContaining('goes without compression'),
  ]);
  warn.mockRestore();
});
