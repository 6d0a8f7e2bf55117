import { type Logger, Status } from '@grpc-di/core';
import { methodName } from '@grpc-di/core/internal';
import { Principal } from '../auth/principal';
import type { CallObserver } from '../call/call-observer';
import type { Outcome, ServerCall } from '../call/server-call';
import { isHealth } from '../health/health-servicer';

/** One line for each call that has ended. It has no message and no metadata, which may be private. */
export class AccessLog implements CallObserver {
  private readonly startTimes = new WeakMap<ServerCall, number>();

  constructor(private readonly logger: Logger) {}

  around(call: ServerCall, work: () => void): void {
    this.startTimes.set(call, performance.now());
    work();
  }

  onEnd(call: ServerCall, { code }: Outcome): void {
    // Probes come every few seconds, for good.
    const level = isHealth(call.method.parent) ? 'debug' : 'info';
    if (!this.logger.isLevelEnabled(level)) return;
    const now = performance.now();
    const fields = {
      requestId: call.requestId,
      method: methodName(call.method),
      code: Status[code],
      durationMs: Math.round((now - (this.startTimes.get(call) ?? now)) * 100) / 100,
      peer: call.peer,
      principal: call.values.get(Principal)?.id,
    };
    this.logger[level](fields, 'Call ended');
  }
}
