import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { pathToFileURL } from 'node:url';
import { installConsumer, itServesEveryKindOfUser, itStartsAProject } from './consumer.mjs';
import { ROOT, once, run, scratch, tool } from './support.mjs';

/** The work tree as a repository of its own, so that uncommitted changes are checked too. Nothing built is in it. */
function snapshot() {
  const folder = scratch('repository');
  const files = run(ROOT, 'git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']).split('\0');
  for (const file of files) if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  const identity = ['-c', 'user.name=check', '-c', 'user.email=check@example.com', '-c', 'commit.gpgSign=false'];
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'Snapshot']]) run(folder, 'git', args);
  return `git+${pathToFileURL(folder)}`;
}

describe('installed from a git URL', () => {
  const installed = once(() => installConsumer('from-git', [snapshot()]));
  itServesEveryKindOfUser(installed, 'grpc-di/');
  itStartsAProject(installed, 'new-from-git');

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
