import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const gc = runInNewContext('gc') as () => void;

/** A `WeakRef` holds its target until the turn ends, and buffers are freed a step behind, hence the rounds. */
export async function collectGarbage() {
  for (let round = 0; round < 3; round++) {
    await setImmediate();
    gc();
  }
}
