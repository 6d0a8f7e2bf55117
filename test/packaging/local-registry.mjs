import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { ENV, node, scratch, tool, write } from './support.mjs';

const SERVE = `
  const { runServer } = require(process.argv[1]);
  process.on('disconnect', () => process.exit());
  runServer(process.argv[2]).then((app) => {
    const server = app.listen(0, '127.0.0.1', () => process.send(server.address().port));
  });`;

/** An empty verdaccio on loopback. It has no uplink, so it can pass nothing on. It ends with this process. */
export async function startRegistry() {
  const folder = scratch('verdaccio');
  write(folder, {
    'config.yaml': {
      storage: join(folder, 'storage'),
      uplinks: {},
      packages: { '@grpc-di/*': { access: '$all', publish: '$all', unpublish: '$all' } },
      web: { enable: false },
      log: { type: 'stdout', level: 'fatal' },
    },
  });
  const args = ['-e', SERVE, tool('verdaccio'), join(folder, 'config.yaml')];
  const child = spawn(node('24'), args, { env: ENV, stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
  const ended = once(child, 'exit').then(([code]) => [`verdaccio ended with code ${code}`]);
  const [port] = await Promise.race([once(child, 'message'), ended]);
  assert.equal(typeof port, 'number', port);
  return { url: `http://127.0.0.1:${port}/`, stop: () => (child.kill(), ended) };
}

/**
 * An environment in which npm knows no registry but this one, and none of the machine's tokens. Its default is a path
 * there that serves nothing, so a release succeeds only by going where its arguments say.
 */
export function publisherEnvironment(url) {
  const folder = scratch('publisher', {
    user: [`registry=${url}nowhere/`, `@grpc-di:registry=${url}nowhere/`, `${url.slice(5)}:_authToken=any`].join('\n'),
    global: '',
  });
  const inherited = Object.keys(ENV).filter((name) => /^npm_config_/i.test(name));
  return {
    ...Object.fromEntries(inherited.map((name) => [name, undefined])),
    npm_config_userconfig: join(folder, 'user'),
    npm_config_globalconfig: join(folder, 'global'),
    npm_config_cache: join(folder, 'cache'),
    npm_config_update_notifier: 'false',
  };
}
