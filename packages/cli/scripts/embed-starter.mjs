// Turns examples/starter into a module. As plain files, npm would drop or rename some of it when packing (.gitignore).
import { mkdirSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';

const starter = new URL('../../../examples/starter/', import.meta.url);
const target = new URL('../src/gen/starter.ts', import.meta.url);

const read = (path) => readFileSync(new URL(path, starter), 'utf8').replaceAll('\r\n', '\n');
const ignored = new Set([...read('.gitignore').split('\n'), 'package-lock.json']);

function filesIn(folder) {
  return readdirSync(new URL(folder, starter), { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}${entry.name}${entry.isDirectory() ? '/' : ''}`;
    if (ignored.has(path) || entry.name === '.DS_Store') return [];
    return entry.isDirectory() ? filesIn(path) : [path];
  });
}

const files = Object.fromEntries(filesIn('').map((path) => [path, read(path)]));
mkdirSync(new URL('.', target), { recursive: true });
writeFileSync(target, `export const STARTER: Readonly<Record<string, string>> = ${JSON.stringify(files, null, 2)};\n`);
