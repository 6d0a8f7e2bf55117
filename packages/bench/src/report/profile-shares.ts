import type { Profiler, Runtime } from 'node:inspector';

/** The first that matches a function's file counts. */
const OWNERS: readonly (readonly [RegExp, string])[] = [
  [/^node:.*async_(hooks|context_frame|local_storage)/, 'async context'],
  [/^node:|^$/, 'Node'],
  [/node_modules\/@grpc\/grpc-js\//, 'grpc-js'],
  [/node_modules\//, 'other libraries'],
  [/packages\/bench\//, 'application'],
  [/packages\/core\/dist\/container\//, 'grpc-di, injection'],
];

function ownerOf({ functionName, url }: Runtime.CallFrame): string | undefined {
  if (functionName === '(idle)') return undefined;
  if (functionName === '(garbage collector)') return 'garbage collection';
  return OWNERS.find(([pattern]) => pattern.test(url))?.[1] ?? 'grpc-di, the rest';
}

/** Whose code the main thread was in while it was busy, largest share first. */
export function describeShares({ nodes, samples = [] }: Pick<Profiler.Profile, 'nodes' | 'samples'>): string {
  const owners = new Map(nodes.map(({ id, callFrame }) => [id, ownerOf(callFrame)]));
  const busy = samples.flatMap((id) => owners.get(id) ?? []);
  const counts = new Map<string, number>();
  for (const owner of busy) counts.set(owner, (counts.get(owner) ?? 0) + 1);
  return [...counts]
    .sort(([, a], [, b]) => b - a)
    .map(([owner, count]) => `${owner} ${Math.round((100 * count) / busy.length)}%`)
    .join('; ');
}
