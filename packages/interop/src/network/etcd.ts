import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestContext } from 'node:test';
import { Child } from '../checks/child';
import { freePort } from '../replicas/free-port';

/** A server on grpc-go that hangs up on a client whose pings are less than `minPingMs` apart. */
export async function startEtcd(test: TestContext, minPingMs: number): Promise<{ port: number }> {
  const [port, peerPort] = [await freePort(), await freePort()];
  const folder = mkdtempSync(join(tmpdir(), 'grpc-di-etcd-'));
  const [clients, peers] = [port, peerPort].map((each) => `http://127.0.0.1:${each}`);
  const child = new Child([
    'etcd',
    `--data-dir=${folder}`,
    `--listen-client-urls=${clients}`,
    `--advertise-client-urls=${clients}`,
    `--listen-peer-urls=${peers}`,
    `--initial-advertise-peer-urls=${peers}`,
    `--initial-cluster=default=${peers}`,
    `--grpc-keepalive-min-time=${minPingMs}ms`,
    '--unsafe-no-fsync',
  ]);
  test.after(() => child.kill().then(() => rmSync(folder, { recursive: true })));
  await child.prints(/ready to serve client requests/);
  return { port };
}
