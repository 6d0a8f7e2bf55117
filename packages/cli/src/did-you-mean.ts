/** "Did you mean X? " if the name is close to a candidate, and else nothing. */
export async function didYouMean(name: string, candidates: readonly string[]): Promise<string> {
  // Loaded only for a mistake, since core brings grpc-js with it.
  const { suggest } = await import('@grpc-di/core/internal');
  const near = suggest(name, candidates);
  return near === undefined ? '' : `Did you mean ${near}? `;
}
