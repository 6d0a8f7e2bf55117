import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestContext } from 'node:test';
import { Child } from '../checks/child';
import { freePort } from './free-port';

export interface Nginx {
  readonly address: string;
  /** The HTTP status of each request that it has finished. */
  statuses(): string[];
}

export async function startNginx(test: TestContext, servers: readonly { address: string }[]): Promise<Nginx> {
  const address = `127.0.0.1:${await freePort()}`;
  const folder = mkdtempSync(join(tmpdir(), 'grpc-di-nginx-'));
  // By default nginx shuns a replica for 10 s after one failure, and a quick rolling restart would leave it with none.
  const lines = servers.map((server) => `server ${server.address} max_fails=0;`).join('\n');
  const template = readFileSync(join(__dirname, '../../nginx.conf'), 'utf8');
  writeFileSync(join(folder, 'nginx.conf'), template.replace('SERVERS', lines).replace('FRONT', address));
  const child = new Child(['nginx', '-p', folder, '-c', 'nginx.conf', '-e', 'stderr']);
  test.after(() => child.kill().then(() => rmSync(folder, { recursive: true })));
  // It logs this once its port is open.
  await child.prints(/using the "\w+" event method/);
  return {
    address,
    statuses: () => readFileSync(join(folder, 'access.log'), 'utf8').match(/(?<=" )\d{3}(?= )/g) ?? [],
  };
}
