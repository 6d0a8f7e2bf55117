import { createRegistry, fromJson } from '@bufbuild/protobuf';
import { reflect } from '@grpc-di/core';
import { GrpcServer, servicer } from '@grpc-di/server';
import { startTestApp } from '@grpc-di/testing';
import { all } from '../client/support';
import { KindsSchema, KindsService } from '../gen/grpc_di/test/v1/kinds_pb';
import { LegacyService } from '../gen/grpc_di/test/v1/legacy_pb';
import { ModernService } from '../gen/grpc_di/test/v1/modern_pb';
import { BareService } from '../gen/grpc_di/test/no_package_pb';
import { afterTest, serve } from '../support/serve';
import { channels } from './support';

function mirrorOf(service, received: unknown[] = []) {
  @servicer(service, { partial: true })
  class Mirror {
    mirror(request) {
      received.push(request);
      return request;
    }
    async *keys(request) {
      for (const value of Object.keys(request.fields)) yield { kind: { case: 'stringValue', value } };
    }
  }
  return Mirror;
}

it.each([
  [LegacyService, { id: '', retries: 0, extra: { note: 'n' }, '[grpc_di.test.v1.nickname]': 'nick' }],
  [ModernService, { explicit: 0, delimited: { expanded: [1] }, byName: { a: {} } }],
  [BareService, { text: 'a' }],
])('calls our own server without generated code (%#)', async (service, json) => {
  const reflection = (await channels()).reflect((await serve([mirrorOf(service)])).address);
  expect(await reflection.listServices()).toContain(service.typeName);
  const [stub] = await reflection.stubsInFile(service.file.proto.name);
  expect(await stub.call('Mirror', json)).toEqual(json);
});

it('converts well-known types, also as the request itself', async () => {
  const received = [];
  const { address } = await serve([mirrorOf(KindsService, received)]);
  const kinds = await (await channels()).reflect(address).stub(KindsService.typeName);
  const anything = { '@type': 'type.googleapis.com/grpc_di.test.v1.Kinds', longText: '7' };
  const json = { anything, at: '2020-01-02T03:04:05Z', maybeCount: 0, json: { a: [null] } };
  expect(await kinds.call('Mirror', json)).toEqual(json);
  expect(received).toEqual([fromJson(KindsSchema, json, { registry: createRegistry(KindsSchema) })]);
  expect(await all(kinds.stream('Keys', { a: 1, b: 2 }))).toEqual(['a', 'b']);
});

it("follows a test app's override of the channel", async () => {
  class Remote extends reflect('remote') {}
  const remote = await startTestApp({ providers: [GrpcServer, mirrorOf(BareService)] });
  const app = await startTestApp({ providers: [Remote] }, { channels: { remote } });
  afterTest(() => Promise.all([app.stop(), remote.stop()]));
  const stub = await app.get(Remote).stub('BareService');
  expect(await stub.call('Mirror', { text: 'a' })).toEqual({ text: 'a' });
});
