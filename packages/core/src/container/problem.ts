/** One reason why an app cannot start: what is wrong, where, and what to do. */
export interface Problem {
  readonly message: string;
  /** The chain of providers that leads to the mistake, outermost first. */
  readonly path?: readonly string[];
  readonly fix: string;
}

/** Thrown by `app.start()`, with everything that is wrong at once. */
export class StartError extends Error {
  override readonly name = 'StartError';

  constructor(
    readonly problems: readonly Problem[],
    options?: ErrorOptions,
  ) {
    const count = problems.length === 1 ? '1 problem' : `${problems.length} problems`;
    super(`Cannot start: ${count}\n\n${formatProblems(problems)}`, options);
  }
}

export function formatProblems(problems: readonly Problem[]): string {
  return problems
    .map(({ message, path = [], fix }) => [message, ...(path.length > 1 ? [path.join(' -> ')] : []), fix].join('\n  '))
    .join('\n\n');
}
