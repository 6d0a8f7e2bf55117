import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';

const main = require.resolve('@grpc/grpc-js');
const compiled = new Map<string, (...args: unknown[]) => void>();
const sources = new Map<string, string>();

/** A new copy of grpc-js in which one name has another spelling throughout, and how many files had that name. */
export function renamedGrpcJs(name: string) {
  const word = new RegExp(`\\b${name}\\b`, 'g');
  const modules = new Map<string, { exports: object }>();
  let changedFiles = 0;
  const load = (file: string): object => {
    if (modules.has(file)) return modules.get(file).exports;
    if (!sources.has(file)) sources.set(file, readFileSync(file, 'utf8'));
    const source = sources.get(file).replace(word, `${name}Renamed`);
    if (source !== sources.get(file)) changedFiles++;
    if (!compiled.has(source)) compiled.set(source, new Function('exports', 'require', '__dirname', source) as never);
    const module = { exports: {} };
    modules.set(file, module);
    const requireFrom = (id: string) =>
      id.startsWith('./') ? load(resolve(dirname(file), `${id}.js`)) : createRequire(file)(id);
    compiled.get(source)(module.exports, requireFrom, dirname(file));
    return module.exports;
  };
  return { grpc: load(main), changedFiles };
}
