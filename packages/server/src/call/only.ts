/** Reads to the end, so that what an interceptor does after its `yield` still counts. */
export async function only<T>(messages: AsyncIterable<T>): Promise<T> {
  const found: T[] = [];
  for await (const message of messages) if (found.push(message) > 1) break;
  if (found.length === 1) return found[0] as T;
  throw notOne(found.length);
}

export function notOne(count: number): TypeError {
  return new TypeError(`An interceptor passed on ${count === 0 ? 'no' : 'more than one'} message where one belongs.`);
}
