import type { AppDefinition } from '@grpc-di/core';
import { Fleet } from './fleet';

export const fleetApp = {
  providers: [Fleet],
  config: {
    channels: {
      // No target: these are the settings for whichever addresses the directory gives.
      workers: { timeoutMs: 2000, idleTimeoutMs: 60_000, maxTargets: 500 },
    },
  },
} satisfies AppDefinition;
