export type Eventually<T> = T | Promise<T>;

/** Like `then`, but makes no promise for a value that is already there: config is mostly read synchronously. */
export function andThen<T, R>(
  value: Eventually<T>,
  next: (value: T) => Eventually<R>,
  onRejected?: (error: unknown) => R,
): Eventually<R> {
  const pending = typeof (value as Partial<Promise<T>> | undefined)?.then === 'function';
  return pending ? Promise.resolve(value).then(next, onRejected) : next(value as T);
}
