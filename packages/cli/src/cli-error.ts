/** A failure that the user can mend. It is printed without a stack. */
export class CliError extends Error {
  readonly exitCode: number = 1;

  constructor(message: string, fix: string) {
    super(`${message}\n  ${fix}`);
  }
}

/** A mistake in the command line itself. */
export class UsageError extends CliError {
  override readonly exitCode = 2;
}
