import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const BENCH = join(__dirname, '../..');
const ROOT = join(BENCH, '../..');
const PACKAGES = ['core', 'server', 'testing', 'otel'];

function run(cwd: string, command: string, args: string[], input?: Buffer): Buffer {
  const PATH = `${join(ROOT, 'node_modules/.bin')}:${process.env.PATH}`;
  try {
    return execFileSync(command, args, { cwd, input, env: { ...process.env, PATH }, maxBuffer: 2 ** 28 });
  } catch (cause) {
    const { stdout = '', message } = cause as Error & { stdout?: Buffer };
    throw new Error(`Cannot build the baseline. ${message}\n${stdout}`, { cause });
  }
}

/**
 * Builds the packages of an earlier commit, once, and gives a folder from which today's contestants load those. It lies
 * within the checkout, so that every other library is the very copy that today's code runs on.
 */
export function prepareBaseline(commit: string): string {
  const hash = run(ROOT, 'git', ['rev-parse', '--verify', '--end-of-options', `${commit}^{commit}`]);
  const folder = join(BENCH, 'node_modules/.cache/baseline', hash.toString().trim());
  const stamp = join(folder, 'built');
  if (!existsSync(stamp)) {
    build(hash.toString().trim(), folder);
    writeFileSync(stamp, '');
  }
  for (const name of ['dist', 'proto']) cpSync(join(BENCH, name), join(folder, 'bench', name), { recursive: true });
  return join(folder, 'bench/dist');
}

function build(hash: string, folder: string): void {
  console.log(`Building ${hash} in ${folder}`);
  const paths = PACKAGES.map((name) => `packages/${name}`);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  run(folder, 'tar', ['-x'], run(ROOT, 'git', ['archive', hash, 'tsconfig.base.json', 'buf.yaml', 'proto', ...paths]));
  const manifests = paths.map((path) => JSON.parse(readFileSync(join(folder, path, 'package.json'), 'utf8')));
  installDropped(folder, Object.assign({}, ...manifests.map(({ dependencies }) => dependencies)));
  mkdirSync(join(folder, 'node_modules/@grpc-di'), { recursive: true });
  // The generators name their inputs by paths into the root's node_modules.
  for (const name of ['google-proto-files', 'grpc-health-check', '@grpc']) {
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  }
  PACKAGES.forEach((name, index) => {
    symlinkSync(join(folder, paths[index]!), join(folder, 'node_modules/@grpc-di', name));
    if (manifests[index].scripts?.generate) run(join(folder, paths[index]!), 'buf', ['generate']);
  });
  run(folder, 'tsc', ['-b', '--noCheck', ...paths]);
}

/** Installs the libraries that the commit needs and today's code does not. */
function installDropped(folder: string, dependencies: Record<string, string>): void {
  const dropped = Object.entries(dependencies).filter(([name]) => !existsSync(join(ROOT, 'node_modules', name)));
  if (dropped.length === 0) return;
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ dependencies: Object.fromEntries(dropped) }));
  run(folder, 'npm', ['install', '--prefix', '.', '--legacy-peer-deps', '--ignore-scripts', '--no-audit', '--no-fund']);
}
