import { cpSync, existsSync, lstatSync, mkdirSync, readdirSync, readlinkSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, rootManifest, run, scratch } from './support.mjs';

/** The work tree as a repository of its own, so that uncommitted changes are checked too. Nothing built is in it. */
export function copyCheckout(name) {
  const folder = scratch(name);
  const files = run(ROOT, 'git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']).split('\0');
  for (const file of files) if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  run(folder, 'git', ['init']);
  commitAll(folder);
  return folder;
}

/**
 * A folder in which `npm run new` works as in a clone, but with the checkout's build. Another build there would delete
 * generated files while other parts of the check read them.
 */
export function builtClone(parent) {
  const scripts = { new: rootManifest.scripts.new, build: 'exit 0' };
  const folder = scratch(join(parent, 'clone'), { 'package.json': { scripts } });
  symlinkSync(join(ROOT, 'packages'), join(folder, 'packages'));
  return folder;
}

export function commitAll(folder) {
  const identity = ['-c', 'user.name=check', '-c', 'user.email=check@example.com', '-c', 'commit.gpgSign=false'];
  run(folder, 'git', ['add', '.']);
  run(folder, 'git', [...identity, 'commit', '-m', 'Snapshot']);
}

/** In place of an install. The links to workspaces are relative, so in the copy they lead to the copy's. */
export function borrowDependencies(copy) {
  const link = (path) => {
    mkdirSync(join(copy, path), { recursive: true });
    for (const name of readdirSync(join(ROOT, path))) {
      const source = join(ROOT, path, name);
      if (name.startsWith('@') || name === '.bin') link(join(path, name));
      else symlinkSync(lstatSync(source).isSymbolicLink() ? readlinkSync(source) : source, join(copy, path, name));
    }
  };
  const workspaces = ['packages', 'examples'].flatMap((kind) =>
    readdirSync(join(copy, kind)).map((name) => join(kind, name)),
  );
  for (const folder of ['', ...workspaces]) {
    if (existsSync(join(ROOT, folder, 'node_modules'))) link(join(folder, 'node_modules'));
  }
}
