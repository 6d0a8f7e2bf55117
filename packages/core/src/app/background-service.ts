/**
 * Work that lasts as long as the app, such as a queue consumer. Add one with `provide(BackgroundService, { useClass })`.
 * It starts after every singleton. At the stop its signal aborts, and it is awaited before any `onStop` runs.
 */
export abstract class BackgroundService {
  /** If it rejects, the app stops with that error. Rejecting because the signal has aborted is no failure. */
  abstract run(signal: AbortSignal): Promise<void>;
}
