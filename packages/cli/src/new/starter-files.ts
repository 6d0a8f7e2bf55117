import { STARTER } from '../gen/starter';
import type { Manifest } from '../project/manifest';
import type { Files } from '../project/write-new-files';
import { packFramework } from './pack-framework';

const STARTER_NAME = 'grpc-di-starter';

/** The starter under a new name, with our packages in its vendor folder, so that it installs without a registry. */
export function starterFiles(name: string): Files {
  const renamed = Object.entries(STARTER).map(([path, text]) => [path, text.replaceAll(STARTER_NAME, name)] as const);
  const files: Record<string, string | Uint8Array> = Object.fromEntries(renamed);
  const manifest = JSON.parse(files['package.json'] as string) as Manifest;
  const lists = [manifest.dependencies ?? {}, manifest.devDependencies ?? {}];
  const ours = lists.flatMap(Object.keys).filter((dependency) => dependency.startsWith('@grpc-di/'));

  // The starter does without otel, but whoever wants it later has no other place to get it from.
  for (const { packageName, fileName, content } of packFramework(ours, ['@grpc-di/otel'])) {
    files[`vendor/${fileName}`] = content;
    for (const list of lists) if (packageName in list) list[packageName] = `file:vendor/${fileName}`;
  }
  return { ...files, 'package.json': `${JSON.stringify(manifest, null, 2)}\n` };
}
