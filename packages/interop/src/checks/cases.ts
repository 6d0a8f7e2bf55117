import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { createApp } from '@grpc-di/core';
import { GrpcServer } from '@grpc-di/server';
import { CASE_NAMES } from '../case-names';
import { Child } from './child';
import { grpcio, ours, runCase } from './implementations';
import { wrongServer } from './wrong-server';

const timeout = 60_000;

const pairings = [
  { caller: ours, callee: ours },
  { caller: grpcio, callee: ours },
  { caller: ours, callee: grpcio },
];

for (const { caller, callee } of pairings) {
  void describe(`${caller.name} client, ${callee.name} server`, () => {
    let server: Child;
    let port: number;
    before(async () => (port = await (server = new Child([...callee.server, '--port=0'])).port()));
    after(() => server.kill());

    for (const name of CASE_NAMES) {
      void it(name, { skip: caller.skips?.[name], timeout }, (test) => {
        const noProbe = name.startsWith('client_compressed_') && callee.noProbe;
        if (noProbe) test.diagnostic(`The probe is skipped: ${noProbe}. The flags are checked on the wire.`);
        return runCase(caller, port, name, !noProbe);
      });
    }
  });
}

void describe('control: a wrong server fails every case', () => {
  const app = createApp({
    providers: [GrpcServer, wrongServer],
    config: { server: { listen: '127.0.0.1:0' }, log: { level: 'warn' } },
  });
  before(() => app.start());
  after(() => app.stop());

  for (const caller of [ours, grpcio]) {
    void it(`${caller.name} client`, { timeout: 5 * timeout }, async () => {
      for (const name of CASE_NAMES.filter((known) => !caller.skips?.[known])) {
        // For the server's mistake, and not because the client could not run.
        const reason = /AssertionError|The probe failed|NOT_FOUND/;
        await assert.rejects(runCase(caller, app.get(GrpcServer).port, name), reason, `${name} found no mistake`);
      }
    });
  }
});
