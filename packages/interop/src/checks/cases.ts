import { after, before, describe, it } from 'node:test';
import { CASE_NAMES, type CaseName } from '../case-names';
import { checkingFlags, expectedFlags } from '../wire/compressed-flags';
import { Child, type Command, nodeScript, pythonScript } from './child';

interface Pairing {
  readonly name: string;
  readonly client: Command;
  readonly server: Command;
  /** The cases that cannot be run, with the reason. */
  readonly skips?: Partial<Record<CaseName, string>>;
  /** Why the client_compressed cases run without their first step, if they do. */
  readonly noProbe?: string;
}

const ours = { client: nodeScript('client/main.js'), server: nodeScript('server/main.js') };

const pairings: Pairing[] = [
  { name: 'grpc-di client, grpc-di server', ...ours },
  {
    name: 'grpcio client, grpc-di server',
    client: pythonScript('client.py'),
    server: ours.server,
    skips: { client_compressed_streaming: "grpcio's client compresses all of a call's requests or none" },
  },
  {
    name: 'grpc-di client, grpcio server',
    client: ours.client,
    server: pythonScript('server.py'),
    noProbe: "grpcio's server cannot see whether a request was compressed",
  },
];

for (const { name, client, server, skips, noProbe } of pairings) {
  void describe(name, () => {
    let running: Child;
    let port: number;
    before(async () => (port = await (running = new Child([...server, '--port=0'])).port()));
    after(() => running.kill());

    for (const testCase of CASE_NAMES) {
      void it(testCase, { skip: skips?.[testCase], timeout: 60_000 }, async (test) => {
        const flags = [`--test_case=${testCase}`];
        if (noProbe && testCase.startsWith('client_compressed_')) {
          test.diagnostic(`The probe is skipped: ${noProbe}. The flags are checked on the wire.`);
          flags.push('--compression_probe=false');
        }
        await checkingFlags({ host: '127.0.0.1', port }, expectedFlags(testCase, !noProbe), (address) =>
          new Child([...client, `--server_host=${address.host}`, `--server_port=${address.port}`, ...flags]).succeeds(),
        );
      });
    }
  });
}
