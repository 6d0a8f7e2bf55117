import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CliError } from '../cli-error';

/** What the commands read of a package.json. */
export interface Manifest {
  version?: string;
  type?: string;
  scripts?: Record<string, string>;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
}

export interface Project {
  readonly folder: string;
  readonly manifest: Manifest;
}

export function readManifest(folder: string): Manifest {
  const file = join(folder, 'package.json');
  try {
    return JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, '')) as Manifest;
  } catch (error) {
    throw new CliError(`Cannot read ${file}: ${(error as Error).message}`, 'Mend the file and try again.');
  }
}

/** The nearest package at or above a folder. */
export function findProject(folder: string): Project | undefined {
  if (existsSync(join(folder, 'package.json'))) return { folder, manifest: readManifest(folder) };
  return dirname(folder) === folder ? undefined : findProject(dirname(folder));
}

/** Whether the project imports `grpc-di/core`, as after a git install, and not `@grpc-di/core`. */
export function usesRootPackage({ dependencies, devDependencies }: Manifest): boolean {
  const all = { ...dependencies, ...devDependencies };
  return 'grpc-di' in all && !('@grpc-di/core' in all);
}
