import { native } from '../native/binding.js';

// Flags in shared memory. `Atomics` are calls that cost about 8 ns each. x64 keeps loads in order
// and stores in order by itself, and V8 does not reorder accesses to typed arrays, so there a
// plain access is already an acquire or a release.
const ORDERED_BY_HARDWARE = process.arch === 'x64';

/** Reads a flag; whatever was written before it was published is visible afterwards. */
export function loadAcquire(words: Int32Array, index: number): number {
  return ORDERED_BY_HARDWARE ? words[index] : Atomics.load(words, index);
}

/** Publishes a flag after everything that this rank has written so far. */
export function storeRelease(words: Int32Array, index: number, value: number): void {
  if (ORDERED_BY_HARDWARE) words[index] = value;
  else Atomics.store(words, index, value);
}

/** For a loop that waits on a lock: lets its holder have this CPU. */
export function yieldCpu(): void {
  native().yieldCpu();
}

const scratch = new Int32Array(new ArrayBuffer(128));

/** Keeps a later `loadAcquire` from passing an earlier `storeRelease`. */
export function orderStoresBeforeLoads(): void {
  // Elsewhere both are sequentially consistent already. On x64 any atomic store is a full fence.
  if (ORDERED_BY_HARDWARE) Atomics.store(scratch, 0, 0);
}
