import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { it } from 'node:test';
import { NODE_VERSIONS, ROOT, node, read, rootManifest, run, scratch, tool, write } from './support.mjs';

export const COMPILERS = {
  6: () => join(ROOT, 'node_modules/typescript/bin/tsc'),
  7: () => tool('typescript-7/bin/tsc'),
};

const compilerOptions = {
  target: 'ES2022',
  lib: ['ES2023', 'ESNext.Disposable'],
  module: 'nodenext',
  types: ['node'],
  strict: true,
  skipLibCheck: false,
  declaration: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  rootDir: 'src',
  outDir: 'dist',
};

/** A project outside the checkout. Beside `specs` it installs what its own code imports, and npm adds the peers. */
export function installConsumer(name, specs) {
  const own = ['zod', '@types/node'].map((each) => `${each}@${rootManifest.devDependencies[each]}`);
  const folder = scratch(name, { 'package.json': { private: true } });
  run(folder, 'npm', ['install', ...specs, ...own, '@opentelemetry/api@1']);
  return folder;
}

/** Declares the tests that every way of installing must pass. `prefix` is how the user's imports start. */
export function itServesEveryKindOfUser(installed, prefix) {
  for (const type of ['commonjs', 'module']) {
    const expected = new RegExp(`^Hello, Ada, from Greet; Hi, Bo, from Greet; ${type}$`, 'm');

    for (const [major, compiler] of Object.entries(COMPILERS)) {
      it(`${type}, tsc ${major}, Node ${NODE_VERSIONS.join(' and ')}`, () => {
        const folder = writeSources(installed(), type, (source) => source.replaceAll('@grpc-di/', prefix));
        assert.match(run(folder, 'node', [compiler(), '--version']), new RegExp(`Version ${major}\\.`));
        run(folder, 'node', [compiler()]);
        for (const version of NODE_VERSIONS) assert.match(run(folder, node(version), ['dist/main.js']), expected);
      });
    }

    it(`${type}, grpc-di graph`, () => {
      const output = run(join(installed(), type), join(installed(), 'node_modules/.bin/grpc-di'), [
        'graph',
        'src/app.ts',
      ]);
      assert.match(output, /Greeter \[call, serves greeter\.v1\.GreeterService\]\n.*Words \[singleton, config words\]/);
    });

    it(`${type}, tsx with explicit @inject`, () => {
      const explicit = (source) =>
        source.replaceAll('@grpc-di/', prefix).replace(/\/\* (@inject\S+|, inject) \*\//g, '$1');
      const folder = writeSources(installed(), type, explicit);
      assert.match(run(folder, join(ROOT, 'node_modules/.bin/tsx'), ['src/main.ts']), expected);
    });
  }

  it("has the config's JSON Schema where the manual says", () => {
    const paths = read(ROOT, 'docs/config.md').match(/node_modules\/[\w@/-]+\/config\.schema\.json/g);
    const path = paths.find((each) => each.startsWith(`node_modules/${prefix}`));
    const { properties } = JSON.parse(read(installed(), path));
    assert.deepEqual(Object.keys(properties), ['server', 'channels', 'channelDefaults', 'log']);
  });

  it('has one copy of each shared library', () => {
    const tree = run(installed(), 'npm', ['ls', '--all', '--parseable']).split('\n');
    for (const name of ['@grpc-di/core', '@grpc/grpc-js', '@bufbuild/protobuf', 'tsyringe', '@opentelemetry/api']) {
      assert.equal(tree.filter((path) => path.endsWith(join('node_modules', name))).length, 1, name);
    }
  });
}

function writeSources(project, type, adapt) {
  const folder = join(project, type);
  const sample = (name) => adapt(read(ROOT, 'test/packaging/consumer', name));
  const generated = 'src/gen/greeter/v1/greeter_pb.ts';
  rmSync(folder, { recursive: true, force: true });
  write(folder, {
    'package.json': { type },
    'tsconfig.json': { compilerOptions, include: ['src'] },
    'src/app.ts': sample('app.ts'),
    'src/main.ts': sample('main.ts'),
    [generated]: read(ROOT, 'examples/starter', generated),
  });
  return folder;
}
