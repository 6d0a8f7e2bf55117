import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { ROOT, manifestOf, published, read, rootManifest, run, tarballs, tool } from './support.mjs';

// Their objects cross our API, so a process must have one copy of each.
const SHARED = /^(@grpc-di\/.*|@bufbuild\/proto(buf|validate)|@grpc\/grpc-js|tsyringe|@opentelemetry\/api)$/;

describe('the manifests', () => {
  const { version } = rootManifest;
  const examples = readdirSync(join(ROOT, 'examples'), { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => manifestOf(ROOT, 'examples', name));

  it('move in lock-step', () => {
    for (const { manifest } of published) assert.equal(manifest.version, version, manifest.name);
    for (const manifest of [rootManifest, ...published.map((each) => each.manifest), ...examples]) {
      const wanted = [manifest.dependencies, manifest.devDependencies, manifest.peerDependencies];
      for (const [name, range] of wanted.flatMap((list) => Object.entries(list ?? {}))) {
        if (name.startsWith('@grpc-di/')) assert.equal(range, version, `${name} in ${manifest.name}`);
      }
    }
  });

  it('make the root package bundle every package, and ask for the same peers', () => {
    const names = published.map(({ manifest }) => manifest.name);
    assert.deepEqual(rootManifest.bundleDependencies.toSorted(), names.toSorted());
    for (const { manifest } of published) {
      for (const [peer, range] of Object.entries(manifest.peerDependencies ?? {})) {
        if (!names.includes(peer))
          assert.equal(rootManifest.peerDependencies[peer], range, `${peer} of ${manifest.name}`);
      }
    }
  });

  it('give the root package every public entry point', () => {
    const entries = published.flatMap(({ manifest }) =>
      Object.keys(manifest.exports)
        .filter((path) => !['./internal', './bin', './package.json'].includes(path))
        .map((path) => manifest.name.replace('@grpc-di', '.') + path.slice(1)),
    );
    assert.deepEqual(Object.keys(rootManifest.exports).toSorted(), [...entries, './package.json'].toSorted());
  });

  for (const { folder, manifest } of published) {
    it(`${manifest.name} has shared libraries as peers, and ships its README and licence and no test`, () => {
      assert.deepEqual(
        Object.keys(manifest.dependencies ?? {}).filter((name) => SHARED.test(name)),
        [],
      );
      const files = run(ROOT, 'tar', ['-tzf', tarballs()[manifest.name]]).split('\n');
      assert.ok(files.includes('package/README.md') && files.includes('package/LICENSE'));
      assert.equal(read(folder, 'LICENSE'), read(ROOT, 'LICENSE'));
      assert.deepEqual(
        files.filter((file) => /\.test\.|tsbuildinfo|^package\/src\//.test(file)),
        [],
      );
    });

    it(`${manifest.name} passes publint${manifest.types ? ' and attw' : ''}`, () => {
      const tarball = tarballs()[manifest.name];
      run(ROOT, 'node', [tool('publint/src/cli.js'), 'run', tarball, '--strict']);
      if (manifest.types) run(ROOT, 'node', [tool('@arethetypeswrong/cli/dist/index.js'), tarball, '--profile=node16']);
    });
  }
});
