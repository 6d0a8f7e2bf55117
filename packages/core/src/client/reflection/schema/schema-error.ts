/** What a server sent cannot be made into a schema. */
export class SchemaError extends Error {
  constructor(reason: string, options?: ErrorOptions) {
    super(`the server's schema cannot be used: ${reason}`, options);
  }
}

/** For work on descriptors, where whatever is thrown is down to what the server sent. */
export function blamingSchema<T>(work: () => T): T {
  try {
    return work();
  } catch (cause) {
    if (cause instanceof SchemaError) throw cause;
    // It may quote the server.
    const reason = (cause as Error).message.slice(0, 300).replace(/\p{Cc}/gu, ' ');
    throw new SchemaError(reason || 'a descriptor is invalid', { cause });
  }
}
