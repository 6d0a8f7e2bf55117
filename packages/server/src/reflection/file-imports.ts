import type { DescFile } from '@bufbuild/protobuf';

/** The files, and then all that they import at any depth, each name once. */
export function withImports(files: readonly DescFile[]): DescFile[] {
  const byName = new Map<string, DescFile>();
  const add = (file: DescFile): unknown => byName.has(file.proto.name) || byName.set(file.proto.name, file);
  files.forEach(add);
  for (const file of byName.values()) file.dependencies.forEach(add);
  return [...byName.values()];
}
