import { loadAcquire, storeRelease, yieldCpu } from '../../../framework/memory/ordering.js';
import type { Communicator } from '../../../framework/mpi/communicator.js';
import type { Trial } from './stopwatch.js';

/** Two lines, because CPUs fetch them in pairs. */
const WORDS_PER_FLAG = 32;
const SPINS_BEFORE_YIELD = 20_000;

/** Counters in shared memory with nothing of the library round them, to measure the machine. */
export class BareFlags {
  private readonly words: Int32Array;

  constructor(comm: Communicator, count: number) {
    this.words = comm.allocShared(Int32Array, count * WORDS_PER_FLAG);
  }

  set(flag: number, value: number): void {
    storeRelease(this.words, flag * WORDS_PER_FLAG, value);
  }

  waitFor(flag: number, value: number): void {
    for (let spins = 0; loadAcquire(this.words, flag * WORDS_PER_FLAG) < value; spins++) {
      if (spins > SPINS_BEFORE_YIELD) yieldCpu();
    }
  }
}

/** One round trip between two ranks. */
export function flagRoundTrip(pair: Communicator): Trial {
  const flags = new BareFlags(pair, 2);
  const { rank } = pair;
  let turn = 0;
  const run = (): void => {
    turn++;
    if (rank === 0) flags.set(0, turn);
    flags.waitFor(1 - rank, turn);
    if (rank === 1) flags.set(1, turn);
  };
  return { run, batch: 32 };
}
