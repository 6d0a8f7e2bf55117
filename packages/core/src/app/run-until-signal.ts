import { constants } from 'node:os';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

// A terminal signals the whole process group, and a wrapper such as npm then forwards the same signal again.
const SAME_SIGNAL_MS = 100;

interface Runnable {
  start(): Promise<void>;
  stop(): Promise<void>;
  readonly stopRequested: Promise<void>;
  log(message: string): void;
}

/** Starts, waits for a signal or a request to stop, and stops. Leaves no handler behind. */
export async function runUntilSignal(app: Runnable): Promise<void> {
  let firstSignalAt: number | undefined;
  const onSignal = (signal: (typeof SIGNALS)[number]): void => {
    if (firstSignalAt === undefined) {
      firstSignalAt = performance.now();
      app.log(`Stopping on ${signal}; a second signal ends the process at once`);
      // The outcome is awaited below.
      app.stop().catch(() => undefined);
    } else if (performance.now() - firstSignalAt > SAME_SIGNAL_MS) {
      process.exit(128 + constants.signals[signal]);
    }
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  // Signal handlers do not keep a process alive, and an app without a server may have nothing else that does.
  const keepAlive = setInterval(() => undefined, 2 ** 30);
  try {
    await app.start();
    await app.stopRequested;
    await app.stop();
  } finally {
    clearInterval(keepAlive);
    for (const signal of SIGNALS) process.off(signal, onSignal);
  }
}
