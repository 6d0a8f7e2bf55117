/** The scope that a token shows by its behaviour. */
export async function scopeOf(app, key) {
  const twice = () => app.runInScope((call) => [call.get(key), call.get(key)]);
  const seen = new Set([...(await twice()), ...(await twice())]);
  return { 1: 'singleton', 2: 'call', 4: 'transient' }[seen.size];
}
