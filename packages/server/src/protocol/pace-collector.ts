/** Small enough for V8 to take it from the young generation's own pages, which are in memory already. */
const FILLER_BYTES = 64 * 1024;
const SLOT_BYTES = 8;

/** The filler is stored, so that the compiler cannot leave it out. */
const pace: { owedBytes: number; filler?: unknown[] } = { owedBytes: 0 };

/**
 * Makes as much garbage on the heap as has just arrived in buffers. V8 runs its cheap collection when the young heap is
 * full, and buffers lie outside that heap. Large requests would therefore pile up until they forced a full collection,
 * every ten or twenty megabytes, which takes several times as long as all their other work. Node has no way to ask for
 * a cheap collection.
 */
export function paceCollector(bytes: number): void {
  for (pace.owedBytes += bytes; pace.owedBytes >= FILLER_BYTES; pace.owedBytes -= FILLER_BYTES) {
    pace.filler = new Array<unknown>(FILLER_BYTES / SLOT_BYTES);
  }
}
