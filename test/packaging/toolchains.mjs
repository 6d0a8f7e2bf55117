// The table of docs/toolchains.md. The apps are in styles/.
import assert from 'node:assert/strict';
import { readdirSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { buildSync } from 'esbuild';
import { COMPILERS, installConsumer } from './consumer.mjs';
import {
  NEEDS_NODE_24,
  ROOT,
  node,
  once,
  read,
  rootManifest,
  run,
  scratch,
  tarballs,
  tool,
  write,
} from './support.mjs';

const GUARDED = ['UNAUTHENTICATED', 'PERMISSION_DENIED', 'secret'];
const EXPECTED = {
  overTcp: ['Hello, Ada, from Unary', 1, ...GUARDED],
  inMemory: ['Hi, Ada, from Unary', 1, ...GUARDED],
  isReflected: true,
};

const MODES = {
  legacy: { experimentalDecorators: true, emitDecoratorMetadata: true },
  standard: {},
};
const CONFIG = { 'config.yaml': 'server:\n  listen: 127.0.0.1:0\nwords:\n  hello: Hello\n' };
const REQUIRE =
  "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);";

const installed = once(() => installConsumer('toolchains', Object.values(tarballs())));
const sample = (name) => read(ROOT, 'test/packaging/styles', `${name}.ts`);
let projects = 0;

function project(style, mode, files = {}) {
  const folder = join(installed(), `project-${++projects}`);
  const compilerOptions = { target: 'ES2022', module: 'nodenext', types: ['node'], strict: true, skipLibCheck: true };
  write(folder, {
    ...CONFIG,
    'package.json': { type: 'module' },
    'tsconfig.json': { compilerOptions: { ...compilerOptions, lib: ['ES2023', 'ESNext.Disposable'], ...MODES[mode] } },
    'echo_pb.ts': read(ROOT, 'test/gen/grpc_di/test/v1/echo_pb.ts'),
    'shared.ts': sample('shared'),
    'app.ts': sample(style),
    'try-app.ts': sample('try-app'),
    'main.ts': "import { tryApp } from './try-app.js';\nvoid tryApp();\n",
    ...files,
  });
  return folder;
}

const sourcesIn = (folder) => readdirSync(folder).filter((name) => name.endsWith('.ts'));
const outcomeOf = (output) => JSON.parse(/Outcome: (.*)/.exec(output)?.[1] ?? assert.fail(output));
const works = (...command) => assert.deepEqual(outcomeOf(run(...command)), EXPECTED);

/** Bundles into a folder from which no node_modules can be reached, and returns the command that runs it. */
function bundle(folder, format) {
  const alone = scratch(`bundle-${++projects}`, CONFIG);
  const outfile = join(alone, format === 'esm' ? 'server.mjs' : 'server.cjs');
  const { warnings } = buildSync({
    absWorkingDir: folder,
    entryPoints: ['main.ts'],
    outfile,
    format,
    minify: true,
    bundle: true,
    platform: 'node',
    target: 'node20',
    logLevel: 'silent',
    banner: format === 'esm' ? { js: REQUIRE } : {},
  });
  assert.deepEqual(warnings, []);
  // A warning would mean that some feature has turned itself off.
  return [alone, 'node', ['--import=data:text/javascript,process.on("warning",()=>process.exit(1))', outfile]];
}

function tsc(major, folder, flags = []) {
  run(folder, 'node', [COMPILERS[major](), ...flags]);
  return [folder, 'node', ['main.js']];
}

/** Each gets a project, and returns the command that runs it. */
const TOOLCHAINS = {
  'tsc 6': (folder) => tsc(6, folder),
  'tsc 7': (folder) => tsc(7, folder),
  tsx: (folder) => [folder, join(ROOT, 'node_modules/.bin/tsx'), ['main.ts']],
  esbuild(folder) {
    buildSync({ absWorkingDir: folder, entryPoints: sourcesIn(folder), outdir: '.', target: 'node20' });
    return [folder, 'node', ['main.js']];
  },
  swc(folder, mode) {
    const { transformFileSync } = createRequire(import.meta.url)(tool('@swc/core'));
    const transform =
      mode === 'legacy' ? { legacyDecorator: true, decoratorMetadata: true } : { decoratorVersion: '2023-11' };
    const jsc = { parser: { syntax: 'typescript', decorators: true }, target: 'es2022', transform };
    for (const name of sourcesIn(folder)) {
      write(folder, { [name.replace(/ts$/, 'js')]: transformFileSync(join(folder, name), { jsc }).code });
    }
    return [folder, 'node', ['main.js']];
  },
  Bun: (folder) => [folder, tool('.bin/bun'), ['--no-install', 'main.ts']],
  Vitest(folder) {
    write(folder, { 'app.test.ts': "import { tryApp } from './try-app.js';\ntest('the app', tryApp, 60_000);\n" });
    return [
      folder,
      node('24'),
      [tool('vitest/vitest.mjs'), 'run', '--globals', '--reporter=verbose'],
      { NO_COLOR: '1' },
    ];
  },
  'node file.ts'(folder) {
    for (const name of sourcesIn(folder)) write(folder, { [name]: read(folder, name).replaceAll(".js';", ".ts';") });
    return [folder, node('24'), ['main.ts']];
  },
  'minified CommonJS bundle': (folder) => bundle(folder, 'cjs'),
  'minified ES module bundle': (folder) => bundle(folder, 'esm'),
};

const BY_TYPE = ['by-type', 'legacy'];
const LEGACY = ['with-uses', 'legacy'];
const STANDARD = ['with-uses', 'standard'];
const PLAIN = ['no-decorators', 'standard'];

const TABLE = {
  'tsc 6': [BY_TYPE, LEGACY, STANDARD, PLAIN],
  'tsc 7': [BY_TYPE, LEGACY, STANDARD, PLAIN],
  swc: [BY_TYPE, LEGACY, STANDARD, PLAIN],
  Bun: [BY_TYPE, LEGACY, STANDARD, PLAIN],
  Vitest: [BY_TYPE, LEGACY, PLAIN],
  tsx: [LEGACY, STANDARD, PLAIN],
  esbuild: [LEGACY, STANDARD, PLAIN],
  'minified CommonJS bundle': [LEGACY, STANDARD, PLAIN],
  'minified ES module bundle': [LEGACY, STANDARD, PLAIN],
  'node file.ts': [PLAIN],
};

describe('an app starts, guards its calls and runs as a test app', () => {
  for (const [name, cells] of Object.entries(TABLE)) {
    const options = ['Vitest', 'node file.ts'].includes(name) ? NEEDS_NODE_24 : {};
    for (const [style, mode] of cells) {
      it(`${name}: ${style}, ${mode}`, options, () => works(...TOOLCHAINS[name](project(style, mode), mode)));
    }
  }

  it('tsc, and then a minified bundle: by-type, legacy', () => {
    const folder = project(...BY_TYPE);
    tsc(7, folder, ['--outDir', 'dist']);
    write(folder, { 'main.ts': "import './dist/main.js';" });
    works(...bundle(folder, 'esm'));
  });

  it('without metadata, a constructor that needs it stops the start and names uses()', () => {
    assert.throws(() => run(...TOOLCHAINS.tsx(project(...BY_TYPE))), /StartError[^]*uses\(/);
  });
});

describe('a project from tsc --init', () => {
  const FLAGS = ['experimentalDecorators', 'emitDecoratorMetadata'];
  // Its own target, esnext, leaves standard decorators in the output, where Node cannot parse them.
  const TARGET = ['--target', 'es2022'];

  function initialized(style) {
    const folder = project(style, 'standard');
    rmSync(join(folder, 'tsconfig.json'));
    run(folder, 'node', [COMPILERS[7](), '--init']);
    return folder;
  }
  const compiled = (style, ...flags) => tsc(7, initialized(style), flags);

  it('works as it is with no decorators', () => works(...compiled('no-decorators')));
  it('works as it is with uses(), under tsx', () => works(...TOOLCHAINS.tsx(initialized('with-uses'))));
  it('works with uses() and a lower target', () => works(...compiled('with-uses', ...TARGET)));
  it('works by type with the two flags', () => works(...compiled('by-type', ...FLAGS.map((flag) => `--${flag}`))));

  it('names those flags, and uses(), where a constructor needs them', () => {
    const advice = ({ message }) => ['StartError', 'uses(', ...FLAGS].every((word) => message.includes(word));
    assert.throws(() => run(...compiled('by-type', ...TARGET)), advice);
    assert.throws(() => run(...TOOLCHAINS.tsx(initialized('by-type'))), advice);
  });
});

// Last, since it installs the library that the bundles above must do without.
describe('a minified bundle of a server with validation rules', () => {
  const bundled = (format) => bundle(project(...PLAIN, { 'try-app.ts': sample('with-rules') }), format);

  it('names protovalidate if that was not installed', () => {
    for (const format of ['cjs', 'esm']) assert.throws(() => run(...bundled(format)), /protovalidate is not installed/);
  });

  it('checks the rules if it was', () => {
    run(installed(), 'npm', [
      'install',
      `@bufbuild/protovalidate@${rootManifest.peerDependencies['@bufbuild/protovalidate']}`,
    ]);
    for (const format of ['cjs', 'esm']) {
      const [valid, invalid] = outcomeOf(run(...bundled(format)));
      assert.equal(valid, 'valid');
      assert.match(invalid, /text: value is required/);
    }
  });
});
