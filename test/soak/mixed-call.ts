import { Status } from '@grpc-di/core';
import { type Order, holds } from './app';
import type { Caller } from './callers';

// Seven, so that every kind meets every ending, which repeat by tens.
const KINDS = ['unary', 'serverStream', 'unary', 'clientStream', 'unary', 'bidi', 'unary'] as const;
/** After so many calls each kind has met each ending, and the next caller takes over. */
const TURN = KINDS.length * 10;

/** A tenth of the calls are cancelled, and a tenth refused. */
export function orderOf(index: number): Order {
  return index % 10 === 0 ? 'hold' : index % 10 === 5 ? 'refuse' : 'answer';
}

/** Makes call number `index`. Returns what went wrong, if anything. */
export async function mixedCall(callers: readonly Caller[], index: number): Promise<string | undefined> {
  const caller = callers[Math.floor(index / TURN) % callers.length];
  const kind = KINDS[index % KINDS.length];
  const order = orderOf(index);
  // Most tenants come back, and some are made up and never seen again.
  const tenant = index % 13 === 0 ? `once-${index}` : `regular-${index % 11}`;
  const controller = order === 'hold' ? new AbortController() : undefined;
  if (controller) holds.once(String(index), () => controller.abort());
  const what = `${caller.name} ${kind} ${order}`;
  try {
    const last = await caller.call({ kind, note: { text: order, count: index }, tenant, signal: controller?.signal });
    return order === 'answer' && last?.count === index ? undefined : `${what}: a wrong answer`;
  } catch (error) {
    const { code } = error as { code?: unknown };
    // node:http has no gRPC status for a cancel, and its code depends on whether the response had begun.
    const wasCancelled = controller?.signal.aborted && [Status.CANCELLED, 'ABORT_ERR', 'ECONNRESET'].includes(code);
    return wasCancelled || (order === 'refuse' && code === Status.NOT_FOUND) ? undefined : `${what}: ${error}`;
  }
}
