import type { Services } from 'tsmpi/plugin/contract';

const LINE_WORDS = 16;
const OFFLOADS = 0;

/** The node's shared counters: the copies that each rank owes, and those in flight on adapters. */
export class Loads {
  private readonly words: Int32Array;
  private readonly wordOf: readonly number[];

  constructor({ job, memory }: Services) {
    const lines = 1 + job.localRanks.length;
    this.words = new Int32Array(memory.common('pml_coop_loads', lines * LINE_WORDS * 4));
    this.wordOf = Array.from(
      { length: job.size },
      (_, rank) => (1 + job.localRanks.indexOf(rank)) * LINE_WORDS,
    );
  }

  of(localRank: number): number {
    return Atomics.load(this.words, this.wordOf[localRank]);
  }

  add(localRank: number, amount: number): void {
    Atomics.add(this.words, this.wordOf[localRank], amount);
  }

  /** Counts an adapter copy, unless `limit` are in flight. */
  tryBeginOffload(limit: number): boolean {
    if (Atomics.add(this.words, OFFLOADS, 1) < limit) return true;
    this.endOffload();
    return false;
  }

  endOffload(): void {
    Atomics.sub(this.words, OFFLOADS, 1);
  }
}
