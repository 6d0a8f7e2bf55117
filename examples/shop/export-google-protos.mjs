// buf reads no file outside its workspace, so the imports that come from npm are copied into it.
import { cpSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const source = createRequire(import.meta.url).resolve('google-proto-files/package.json');
for (const file of ['google/api/annotations.proto', 'google/api/http.proto']) {
  cpSync(join(source, '..', file), new URL(`gen/${file}`, import.meta.url));
}
