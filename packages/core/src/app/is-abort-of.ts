/**
 * Whether an error only says that the signal has aborted. Node's own functions reject with an `AbortError`, and stubs
 * and jobs with an error that has the signal's reason among its causes.
 */
export function isAbortOf(signal: AbortSignal, error: unknown): boolean {
  if (!signal.aborted) return false;
  const chain = new Set([error]);
  for (const link of chain) chain.add((link as Partial<Error> | null | undefined)?.cause);
  return chain.has(signal.reason) || (error as Partial<Error> | null | undefined)?.name === 'AbortError';
}
