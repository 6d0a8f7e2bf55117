import type { CaseName } from '../case-names';
import { checkingFlags, expectedFlags } from '../wire/compressed-flags';
import { Child, type Command, nodeScript, pythonScript } from './child';

export interface Implementation {
  readonly name: string;
  readonly client: Command;
  readonly server: Command;
  /** The cases that its client cannot run, with the reason. */
  readonly skips?: Partial<Record<CaseName, string>>;
  /** Why its server cannot be probed, the first step of the client_compressed cases. */
  readonly noProbe?: string;
}

export const ours: Implementation = {
  name: 'grpc-di',
  client: nodeScript('client/main.js'),
  server: nodeScript('server/main.js'),
};

export const grpcio: Implementation = {
  name: 'grpcio',
  client: pythonScript('client.py'),
  server: pythonScript('server.py'),
  skips: { client_compressed_streaming: "grpcio's client compresses all of a call's requests or none" },
  noProbe: "grpcio's server cannot see whether a request was compressed",
};

/** Runs one case in a client process. Rejects if that fails, or if the wrong messages were compressed. */
export function runCase({ client }: Implementation, port: number, name: CaseName, probes = true): Promise<void> {
  const flags = [`--test_case=${name}`, ...(probes ? [] : ['--compression_probe=false'])];
  return checkingFlags({ host: '127.0.0.1', port }, expectedFlags(name, probes), (address) =>
    new Child([...client, `--server_host=${address.host}`, `--server_port=${address.port}`, ...flags]).succeeds(),
  );
}
