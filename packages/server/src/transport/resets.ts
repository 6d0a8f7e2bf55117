import type { Http2Session, ServerHttp2Stream } from 'node:http2';

// nghttp2 allows a connection 1,000 resets, and 33 more each second. The margin is for those that Node does not report.
const RESET_BURST = 800;
const RESETS_PER_MS = 33 / 1000;

const budgets = new WeakMap<Http2Session, { left: number; at: number }>();

/** Listens to a stream's `'aborted'`, which Node emits at once, even amid a burst of resets that came in one read. */
export function onReset(this: ServerHttp2Stream): void {
  // After a reset with NO_ERROR, Node closes a stream only once all that it holds has been read.
  this.resume();
  if (this.session && !this.session.closed && !this.session.destroyed) spendReset(this.session);
}

/**
 * Past its limit on resets, nghttp2 fails every call on the connection. So a caller that cancels a lot is asked to
 * move to a new one before that. The old one takes no more calls, which is all that the limit is there to ensure.
 */
function spendReset(session: Http2Session): void {
  const now = performance.now();
  const budget = budgets.get(session) ?? { left: RESET_BURST, at: now };
  budget.left = Math.min(RESET_BURST, budget.left + (now - budget.at) * RESETS_PER_MS) - 1;
  budget.at = now;
  budgets.set(session, budget);
  // After a bare goaway(), Node would still serve calls that their caller is told were refused, and so sends again.
  if (budget.left < 0) session.close();
}
