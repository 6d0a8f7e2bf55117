import { existsSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

/** The folder of the package that code in `from` gets by that name. */
export function findPackage(name: string, from: string): string | undefined {
  const candidates = createRequire(join(from, 'package.json')).resolve.paths(name) ?? [];
  const found = candidates.map((folder) => join(folder, name)).find((at) => existsSync(join(at, 'package.json')));
  return found && realpathSync(found);
}
