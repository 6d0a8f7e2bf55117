// Code from one version of protoc-gen-es can fail in obscure ways on another version of its runtime.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

function installedVersion(name) {
  const folders = createRequire(import.meta.url).resolve.paths(name);
  const manifest = folders.map((folder) => join(folder, name, 'package.json')).find(existsSync);
  if (!manifest) fail(`${name} is not installed.\n  Run npm install.`);
  return JSON.parse(readFileSync(manifest, 'utf8')).version;
}

function fail(message) {
  console.error(message);
  process.exit(1);
}

const generator = installedVersion('@bufbuild/protoc-gen-es');
const runtime = installedVersion('@bufbuild/protobuf');
if (generator !== runtime) {
  fail(
    `@bufbuild/protoc-gen-es is ${generator} and @bufbuild/protobuf is ${runtime}, but they must be the same version.\n` +
      `  Run npm install --save-exact @bufbuild/protoc-gen-es@${runtime}`,
  );
}
