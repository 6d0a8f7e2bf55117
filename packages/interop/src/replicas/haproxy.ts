import { join } from 'node:path';
import type { TestContext } from 'node:test';
import { Child } from '../checks/child';
import { freePort } from './free-port';

/** Returns its address. */
export async function startHaproxy(test: TestContext, replicas: readonly { address: string }[]): Promise<string> {
  const address = `127.0.0.1:${await freePort()}`;
  const child = new Child(['haproxy', '-db', '-f', join(__dirname, '../../haproxy.cfg')], {
    FRONT: address,
    ...Object.fromEntries(replicas.map((replica, index) => [`REPLICA${index}`, replica.address])),
  });
  test.after(() => child.kill());
  // The first check comes after the port is open.
  await child.prints(/Health check for server/);
  return address;
}
