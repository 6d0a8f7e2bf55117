import { isIPv6 } from 'node:net';
import { createApp, stub } from '@grpc-di/core';
import { CASE_NAMES, type CaseName } from '../case-names';
import { booleanFlag, portFlag, readFlags, refuse } from '../flags';
import { TestService, UnimplementedService } from '../gen/grpc/testing/test_pb';
import { checkingFlags, expectedFlags } from '../wire/compressed-flags';
import type { Address } from '../wire/tap';
import { compressionCases } from './compression-cases';
import { earlyEndCases } from './early-end-cases';
import { messageCases } from './message-cases';
import type { Case } from './peer';
import { statusCases } from './status-cases';

class Test extends stub(TestService, 'peer') {}
class Unimplemented extends stub(UnimplementedService, 'peer') {}

const cases: Record<CaseName, Case> = { ...messageCases, ...compressionCases, ...statusCases, ...earlyEndCases };

const flags = readFlags({ server_host: '127.0.0.1', server_port: '', test_case: '', compression_probe: 'true' });
const server = { host: flags.server_host, port: portFlag('server_port', flags.server_port) };
const probes = booleanFlag('compression_probe', flags.compression_probe);
const name =
  CASE_NAMES.find((known) => known === flags.test_case) ??
  refuse(`--test_case needs one of these, and got "${flags.test_case}":\n  ${CASE_NAMES.join('\n  ')}`);

async function runCase({ host, port }: Address): Promise<void> {
  const target = `${isIPv6(host) ? `[${host}]` : host}:${port}`;
  await using app = createApp({
    providers: [Test, Unimplemented],
    // With a timeout, a server that never answers fails the case.
    config: { channels: { peer: { target, tls: false, timeoutMs: 30_000 } } },
  });
  await app.start();
  await cases[name]({ test: app.get(Test), unimplemented: app.get(Unimplemented), probes });
}

// A case that is left waiting for nothing would otherwise end the process as a success.
process.exitCode = 1;
checkingFlags(server, expectedFlags(name, probes), runCase).then(
  () => {
    console.log(`${name} passed`);
    process.exitCode = 0;
  },
  (error: unknown) => console.error(`${name} failed:`, error),
);
