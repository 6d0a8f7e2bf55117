import { plainServer } from '../support/plain-server';
import { callKinds, client } from './support';

test('the installed grpc-js has all that the client needs of its insides', async () => {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  const { app, echo } = await client({ target: (await plainServer()).target, compression: 'gzip' });
  for (const [, call] of callKinds) await call(echo);
  await app.stop();
  expect(warn.mock.calls).toEqual([]);
  warn.mockRestore();
});
