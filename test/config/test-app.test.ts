import { GrpcServer } from '@grpc-di/server';
import { startTestApp } from '@grpc-di/testing';
import { file } from './support';

test("a test app minds no blank where production's certificates go", async () => {
  const configFile = file('app.yaml', 'server:\n  tls:\n    certFile:\n    keyFile:\n    caFile:');
  await using app = await startTestApp({ providers: [GrpcServer], configFile });
  expect(app.logs.filter(({ level }) => level === 'error')).toEqual([]);
});
