import { readFileSync } from 'node:fs';
import { nativePins } from '../native/binding.js';

/** The rest is for V8, which aborts the process when it cannot map. */
const SHARE_OF_LIMIT = 3 / 4;
/** Counting is slow, so it is done when this much of the room has gone. Threads share that room. */
const SHARE_BETWEEN_COUNTS = 1 / 32;
const FEWEST_BETWEEN_COUNTS = 64;

let untilCount = 512;

function roomLeft(): number {
  try {
    const limit = Number(readFileSync('/proc/sys/vm/max_map_count', 'latin1'));
    return limit * SHARE_OF_LIMIT - readFileSync('/proc/self/maps', 'latin1').split('\n').length;
  } catch {
    // Out of descriptors, or a sandbox hides the files.
    return FEWEST_BETWEEN_COUNTS;
  }
}

/** Call it before making a mapping that ends only when it is collected. It throws if none fits. */
export function spendMapping(): void {
  if (--untilCount > 0) return;
  let room = roomLeft();
  if (room <= 0) {
    nativePins()?.collectGarbage();
    room = roomLeft();
  }
  if (room <= 0) {
    throw new Error(
      'this process is near vm.max_map_count; free some communicators, or raise that limit',
    );
  }
  untilCount = Math.max(FEWEST_BETWEEN_COUNTS, room * SHARE_BETWEEN_COUNTS);
}
