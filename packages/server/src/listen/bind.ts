import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { lstat, rm } from 'node:fs/promises';
import { type AddressInfo, type Server, connect } from 'node:net';
import type { Address } from './address';

/** Listens on all that an address stands for, with one new server for each. Returns the TCP port. */
export async function bind(address: Address, newServer: () => Server): Promise<number | undefined> {
  if ('path' in address) return void (await bindSocketFile(address.path, newServer));
  const hosts = new Set((await lookup(address.host, { all: true })).map((found) => found.address));
  let port: number | undefined;
  let unavailable: unknown;
  for (const host of hosts) {
    try {
      const server = newServer().listen({ host, port: port ?? address.port });
      await once(server, 'listening');
      port = (server.address() as AddressInfo).port;
    } catch (error) {
      // `localhost` may name an IPv6 address on a machine that has none. But if another process has one of its
      // addresses, that process would get some of our callers.
      if (!['EADDRNOTAVAIL', 'EAFNOSUPPORT'].includes(codeOf(error))) throw error;
      unavailable = error;
    }
  }
  if (port === undefined) throw unavailable;
  return port;
}

export function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? '';
}

async function bindSocketFile(path: string, newServer: () => Server): Promise<void> {
  const existing = await lstat(path).catch(() => undefined);
  if (existing && !existing.isSocket()) throw new Error('that path exists, and is not a socket');
  if (existing && (await isAbandoned(path))) await rm(path, { force: true });
  await once(newServer().listen({ path }), 'listening');
}

/** A process that was killed leaves its socket file behind. */
async function isAbandoned(path: string): Promise<boolean> {
  const probe = connect({ path });
  try {
    await once(probe, 'connect');
    return false;
  } catch (error) {
    return codeOf(error) === 'ECONNREFUSED';
  } finally {
    probe.destroy();
  }
}
