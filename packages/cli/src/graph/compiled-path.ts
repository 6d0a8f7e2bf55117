import { statSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { getTsconfig } from 'get-tsconfig';
import { CliError } from '../cli-error';

const TYPESCRIPT = /\.([cm]?)tsx?$/;

/** The file to load for a module. Only the compiler writes decorator metadata, so a .ts file stands for its output. */
export function compiledPath(module: string): string {
  const source = resolve(module);
  const sourceTime = modifiedAt(source);
  if (sourceTime === undefined) {
    throw new CliError(`There is no file ${module}`, 'Name the module that exports your app, such as src/app.ts.');
  }
  if (!TYPESCRIPT.test(source)) return source;

  const candidates = outputsOf(source).map((path) => path.replace(TYPESCRIPT, '.$1js'));
  const output = candidates.find((path) => modifiedAt(path) !== undefined);
  if (!output) {
    throw new CliError(
      `${module} has not been compiled to ${relative('', candidates[0] ?? '')}`,
      'Build the project first, or pass the compiled .js file.',
    );
  }
  if (modifiedAt(output)! < sourceTime) {
    console.error(`Warning: ${module} is newer than ${relative('', output)}, which is what is checked. Build again.`);
  }
  return output;
}

function outputsOf(source: string): string[] {
  const tsconfig = getTsconfig(dirname(source));
  const { outDir, rootDir } = tsconfig?.config.compilerOptions ?? {};
  if (!tsconfig || !outDir) return [source];
  const base = dirname(tsconfig.path);
  // Without rootDir, TypeScript 6 takes the project's folder, and 5 the folder that all sources share.
  const roots = rootDir ? [rootDir] : ['.', 'src'];
  return roots.map((root) => join(resolve(base, outDir), relative(resolve(base, root), source)));
}

function modifiedAt(path: string): number | undefined {
  try {
    const stats = statSync(path);
    return stats.isFile() ? stats.mtimeMs : undefined;
  } catch {
    return undefined;
  }
}
