import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './commands.mjs';

const LISTS = ['dependencies', 'devDependencies', 'peerDependencies'];
const LOCK = join(ROOT, 'package-lock.json');

const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'));
export const writeJson = (file, value) => writeFileSync(file, `${JSON.stringify(value, null, 2)}\n`);

/** The root, whose path is empty, and each workspace. */
function workspaces() {
  const paths = Object.keys(readJson(LOCK).packages).filter((path) => !path.includes('node_modules/'));
  return paths.map((path) => ({
    path,
    folder: join(ROOT, path),
    manifest: readJson(join(ROOT, path, 'package.json')),
  }));
}

function needs(manifest) {
  return LISTS.flatMap((list) => Object.keys(manifest[list] ?? {}));
}

/** Each comes after those that it needs. The root is not one: it is the form that a git install takes. */
export function publicPackages() {
  const all = workspaces().filter(({ path, manifest }) => path !== '' && !manifest.private);
  const withNeeds = (each) => [
    ...all.filter(({ manifest }) => needs(each.manifest).includes(manifest.name)).flatMap(withNeeds),
    each,
  ];
  return [...new Set(all.flatMap(withNeeds))];
}

/** A copy of a manifest, or of its entry in the lock file, in which it and all our packages have this version. */
export function atVersion(manifest, version) {
  const copy = { ...structuredClone(manifest), version };
  for (const list of LISTS) {
    for (const name of Object.keys(copy[list] ?? {})) if (name.startsWith('@grpc-di/')) copy[list][name] = version;
  }
  return copy;
}

export function writeVersion(version) {
  const lock = { ...readJson(LOCK), version };
  for (const { path, folder, manifest } of workspaces()) {
    writeJson(join(folder, 'package.json'), atVersion(manifest, version));
    lock.packages[path] = atVersion(lock.packages[path], version);
  }
  writeJson(LOCK, lock);
}
