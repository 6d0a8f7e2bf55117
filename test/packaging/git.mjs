import { join } from 'node:path';
import { describe, it } from 'node:test';
import { pathToFileURL } from 'node:url';
import { copyCheckout } from './checkout-copy.mjs';
import { installConsumer, itServesEveryKindOfUser } from './consumer.mjs';
import { once, run, scratch, tool } from './support.mjs';

describe('installed from a git URL', () => {
  const installed = once(() => installConsumer('from-git', [`git+${pathToFileURL(copyCheckout('repository'))}`]));
  itServesEveryKindOfUser(installed, 'grpc-di/');

  it('grpc-di new, npm install, npm test', () => {
    const folder = scratch('new-from-git');
    run(installed(), 'npx', ['--no', 'grpc-di', 'new', folder]);
    run(folder, 'npm', ['install']);
    run(folder, 'npm', ['test']);
  });

  it('the root package passes publint and attw', () => {
    const folder = scratch('root-tarball');
    const packed = run(folder, 'npm', [
      'pack',
      '--ignore-scripts',
      '--json',
      join(installed(), 'node_modules/grpc-di'),
    ]);
    const [{ filename }] = JSON.parse(packed);
    run(folder, 'node', [tool('publint/src/cli.js'), 'run', filename, '--strict']);
    run(folder, 'node', [tool('@arethetypeswrong/cli/dist/index.js'), filename, '--profile=node16']);
  });
});
