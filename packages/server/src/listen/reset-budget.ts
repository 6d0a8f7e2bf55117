// nghttp2 allows a connection 1,000 resets, and 33 more each second. The margin is for those that Node does not report.
const RESET_BURST = 800;
const RESETS_PER_MS = 33 / 1000;

/**
 * Lifts nghttp2's own limit, from Node 22.10 on. It also counts the resets of streams that have been answered, which
 * cost nothing and which Node does not report. A {@link ResetBudget} bounds the others.
 */
export const NO_RESET_LIMIT = { streamResetBurst: 2 ** 31 - 1, streamResetRate: 2 ** 31 - 1 };

/** Counts how many running calls one connection cancels. */
export class ResetBudget {
  private left = RESET_BURST;
  private at = 0;

  /** Says whether the connection is still within its budget. */
  spend(): boolean {
    const now = performance.now();
    this.left = Math.min(RESET_BURST, this.left + Math.max(0, now - this.at) * RESETS_PER_MS) - 1;
    this.at = now;
    return this.left >= 0;
  }
}
