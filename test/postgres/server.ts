import { execFileSync, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';

/** Debian keeps the server's programs off the PATH. */
const DEBIAN = '/usr/lib/postgresql';

function programsFolder(): string {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => Number(b) - Number(a)) : [];
  const folders = [...(process.env.PATH ?? '').split(delimiter), ...versions.map((name) => join(DEBIAN, name, 'bin'))];
  const found = folders.find((folder) => ['initdb', 'postgres'].every((name) => existsSync(join(folder, name))));
  if (found) return found;
  throw new Error("PostgreSQL's initdb and postgres are not on the PATH. On Debian: apt-get install postgresql");
}

/** PostgreSQL refuses to run as root. */
function owner(): { uid: number; gid: number } | undefined {
  const idOfNobody = (flag: string) => Number(execFileSync('id', [flag, 'nobody']));
  return process.getuid?.() === 0 ? { uid: idOfNobody('-u'), gid: idOfNobody('-g') } : undefined;
}

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

/** A new PostgreSQL server on loopback, with its data in a folder that goes when this process does. */
export async function startPostgres(): Promise<{ url: string; stop(): Promise<unknown> }> {
  const [programs, user, port, password] = [programsFolder(), owner(), await freePort(), randomUUID()];
  const cwd = mkdtempSync(join(tmpdir(), 'grpc-di-postgres-'));
  process.once('exit', () => rmSync(cwd, { recursive: true, force: true, maxRetries: 5 }));
  writeFileSync(join(cwd, 'password'), password);
  if (user) for (const path of [cwd, join(cwd, 'password')]) chownSync(path, user.uid, user.gid);
  const options = { cwd, ...user, env: { LC_ALL: 'C' } };
  const auth = ['--username=test', '--pwfile=password', '--auth=scram-sha-256'];
  execFileSync(join(programs, 'initdb'), ['--pgdata=data', '--no-sync', ...auth], options);

  const flags = ['-D', 'data', '-F', '-h', '127.0.0.1', '-p', String(port), '-k', ''];
  const server = spawn(join(programs, 'postgres'), flags, { ...options, stdio: ['ignore', 'ignore', 'pipe'] });
  process.prependOnceListener('exit', () => server.kill('SIGQUIT'));
  const exited = once(server, 'exit');
  await new Promise<void>((resolve, reject) => {
    let log = '';
    server.stderr.on('data', (text) => (log += text).includes('ready to accept connections') && resolve());
    exited.then(() => reject(new Error(`PostgreSQL did not start:\n${log}`)), reject);
  });
  return {
    url: `postgres://test:${password}@127.0.0.1:${port}/postgres`,
    stop: () => (server.kill('SIGINT'), exited),
  };
}
