/** Lines that wait for their reader, oldest first. */
export class Backlog {
  bytes = 0;
  // Kept as text: a small Buffer would hold on to the whole slab that it shares with others.
  private newer: string[] = [];
  private olderReversed: string[] = [];
  private begun: Uint8Array | undefined;

  get lines(): number {
    return this.newer.length + this.olderReversed.length + (this.begun ? 1 : 0);
  }

  add(line: string): void {
    this.newer.push(line);
    this.bytes += Buffer.byteLength(line);
  }

  /** What is left of the oldest line. A pipe keeps one write of a line whole, whoever else writes to it. */
  next(): Uint8Array {
    if (this.begun) return this.begun;
    if (this.olderReversed.length === 0) [this.olderReversed, this.newer] = [this.newer.reverse(), this.olderReversed];
    return (this.begun = Buffer.from(this.olderReversed.pop() ?? ''));
  }

  /** Takes away that much of what `next` gave. */
  advance(bytes: number): void {
    const rest = this.next();
    this.begun = bytes < rest.length ? rest.subarray(bytes) : undefined;
    this.bytes -= bytes;
  }
}
