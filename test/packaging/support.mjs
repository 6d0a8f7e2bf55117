import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const read = (...path) => readFileSync(join(...path), 'utf8');
export const manifestOf = (...folder) => JSON.parse(read(...folder, 'package.json'));

export const rootManifest = manifestOf(ROOT);
export const published = readdirSync(join(ROOT, 'packages'))
  .map((name) => join(ROOT, 'packages', name))
  .filter((folder) => existsSync(join(folder, 'package.json')))
  .map((folder) => ({ folder, manifest: manifestOf(folder) }))
  .filter(({ manifest }) => !manifest.private);

/** A user's environment: without what `npm run` adds, through which the checkout's own tools would be found. */
export const ENV = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(INIT_CWD|npm_(?!config_)|npm_config_local_prefix)/.test(name)),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.endsWith(join('node_modules', '.bin')))
    .join(delimiter),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
};

const scratchRoot = mkdtempSync(join(tmpdir(), 'grpc-di-packaging-'));
process.on('exit', () => rmSync(scratchRoot, { recursive: true, force: true }));

export function scratch(name, files = {}) {
  const folder = join(scratchRoot, name);
  mkdirSync(folder, { recursive: true });
  write(folder, files);
  return folder;
}

export function write(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), typeof content === 'string' ? content : JSON.stringify(content));
  }
}

/** Returns what the command printed, and fails with all of it unless the command succeeds. */
export function run(cwd, command, args = [], env = {}) {
  const options = { cwd, encoding: 'utf8', env: { ...ENV, ...env }, timeout: 600_000, maxBuffer: 2 ** 26 };
  const { status, stdout, stderr, error } = spawnSync(command, args, options);
  assert.ok(status === 0, `${command} ${args.join(' ')} failed in ${cwd}\n${error ?? ''}${stdout}${stderr}`);
  return stdout;
}

/** Remembers a failure too, so that a broken install is not repeated for every test. */
export function once(make) {
  let outcome;
  return () => {
    try {
      outcome ??= { value: make() };
    } catch (error) {
      outcome = { error };
    }
    if (outcome.error) throw outcome.error;
    return outcome.value;
  };
}

/** The path of each published package's tarball, by name. */
export const tarballs = once(() => {
  const folder = scratch('tarballs');
  const packed = JSON.parse(run(folder, 'npm', ['pack', '--json', ...published.map((each) => each.folder)]));
  return Object.fromEntries(packed.map(({ name, filename }) => [name, join(folder, filename)]));
});

const tools = once(() => {
  const folder = scratch('tools');
  cpSync(join(ROOT, 'test/packaging/tools'), folder, { recursive: true });
  run(folder, 'npm', ['install', '--no-bin-links']);
  return join(folder, 'node_modules');
});

export const tool = (path) => join(tools(), path);

/** Other versions of Node come from conda-forge. Without micromamba, only the running version is tried. */
export const NODE_VERSIONS = spawnSync('micromamba', ['--version']).status === 0 ? ['20', '24'] : ['current'];

export function node(version) {
  if (version === 'current') return process.execPath;
  const prefix = join(scratchRoot, `node-${version}`);
  const binary = join(prefix, 'bin/node');
  const create = ['create', '--yes', '--prefix', prefix, '--override-channels', '--channel', 'conda-forge'];
  if (!existsSync(binary)) run(ROOT, 'micromamba', [...create, `nodejs=${version}`]);
  assert.match(run(ROOT, binary, ['--version']), new RegExp(`^v${version}\\.`));
  return binary;
}
