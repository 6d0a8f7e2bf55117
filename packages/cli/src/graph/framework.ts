import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type * as Internal from '@grpc-di/core/internal';
import { CliError } from '../cli-error';
import { findPackage } from '../project/find-package';
import { findProject, readManifest, usesRootPackage } from '../project/manifest';

/** The copy of our packages that a project runs on. Tokens are classes, so no other copy understands its app. */
export interface Framework {
  readonly core: typeof Internal;
  readonly bindingsOf: (
    graph: Internal.Graph,
  ) => readonly { readonly node: Internal.Node; readonly service: { readonly typeName: string } }[];
  /** `GrpcServer`, if the project has that package. */
  readonly serverToken: unknown;
  readonly backgroundToken: unknown;
  /** Tokens that users name, but whose dependencies are the framework's business. */
  readonly publicTokens: ReadonlySet<unknown>;
  readonly internalTokens: ReadonlySet<unknown>;
}

export function frameworkOf(file: string): Framework {
  const folder = dirname(file);
  const rootPackage = findPackage('grpc-di', folder);
  const prefersRoot = usesRootPackage(findProject(folder)?.manifest ?? {}) || !findPackage('@grpc-di/core', folder);
  const base = rootPackage && prefersRoot ? rootPackage : folder;
  const coreFolder = findPackage('@grpc-di/core', base);
  if (!coreFolder) throw new CliError(`@grpc-di/core is not installed for ${file}`, 'Run npm install in its project.');

  const [theirs, ours] = [coreFolder, join(__dirname, '..', '..')].map((at) => readManifest(at).version);
  if (theirs !== ours) {
    throw new CliError(
      `The project has @grpc-di/core ${theirs}, and this is @grpc-di/cli ${ours}`,
      "Use the project's own command, npx grpc-di, at the same version as its core.",
    );
  }

  const load = createRequire(join(base, 'package.json')) as (name: string) => object;
  const installed = ['@grpc-di/core', '@grpc-di/server'].filter((name) => findPackage(name, base));
  const internals = installed.map((name) => load(`${name}/internal`));
  const [core, server] = internals as [typeof Internal, Pick<Framework, 'bindingsOf'>?];
  const entries = installed.map(load) as [{ BackgroundService: unknown }, { GrpcServer: unknown }?];
  return {
    core,
    serverToken: entries[1]?.GrpcServer,
    backgroundToken: entries[0].BackgroundService,
    bindingsOf: server?.bindingsOf ?? (() => []),
    publicTokens: new Set(entries.flatMap((entry): unknown[] => Object.values(entry ?? {}))),
    internalTokens: new Set(internals.flatMap(Object.values)),
  };
}
