import { nativePins } from '../native/binding.js';
import { readOptional } from '../native/system-files.js';

/** The rest is for V8, which aborts the process when it cannot map. */
const SHARE_OF_LIMIT = 3 / 4;
/** Counting is slow, so it is done when this much of the room has gone. Threads share that room. */
const SHARE_BETWEEN_COUNTS = 1 / 32;
const FEWEST_BETWEEN_COUNTS = 64;

const SHARE_OF_ADDRESS_SPACE = 1 / 64;

let untilCount = 512;
let spareBytes: number | undefined;

function addressSpaceLimit(): number {
  const limits = readOptional('/proc/self/limits') ?? '';
  return Number(/^Max address space +(\d+)/m.exec(limits)?.[1] ?? Infinity);
}

/** What one kind of mapping that only adds speed may take. Under `ulimit -v` the rest is the program's. */
export function spareAddressSpace(): number {
  return (spareBytes ??= addressSpaceLimit() * SHARE_OF_ADDRESS_SPACE);
}

function roomLeft(): number {
  const limit = readOptional('/proc/sys/vm/max_map_count');
  const mappings = readOptional('/proc/self/maps');
  // Out of descriptors, or a sandbox hides the files.
  if (limit === undefined || mappings === undefined) return FEWEST_BETWEEN_COUNTS;
  return Number(limit) * SHARE_OF_LIMIT - mappings.split('\n').length;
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
