import type { CollComm, CollContext, Counter } from 'tsmpi/plugin/contract';
import { type Flags, Layout, SharedSegment } from 'tsmpi/plugin/shared-collectives';

const ROOT = 0;
const RANKS_PER_WORD = 4;
const ALL_RAISED = 0x01010101;

const wordOf = (rank: number): number => rank - (rank % RANKS_PER_WORD);
const bitOf = (rank: number): number => 1 << (8 * (rank % RANKS_PER_WORD));

/** The paper's Centralized-I: one byte for each rank, so that the root reads few lines. */
export class PackedBarrier {
  private readonly comm: CollComm;
  private readonly flags: Flags;
  private readonly start: number;
  private readonly flagWrites: Counter;

  constructor({ comm, counters }: CollContext) {
    const layout = new Layout(comm.size);
    this.start = layout.area(comm.size);
    this.comm = comm;
    this.flags = SharedSegment.create(comm, layout).flags;
    this.flagWrites = counters.own('flag_writes');
  }

  run(): void {
    const { flags } = this;
    const { rank } = this.comm;
    const word = this.start + wordOf(rank);
    let seen = flags.add(word, bitOf(rank));
    this.flagWrites.add(1);
    if (rank === ROOT) return this.collectAndClear();
    flags.wake(ROOT);
    while ((seen & bitOf(rank)) !== 0) seen = flags.waitWhile(word, seen, ROOT);
  }

  private collectAndClear(): void {
    const { flags, start } = this;
    const { size, others } = this.comm;
    for (let first = 0; first < size; first += RANKS_PER_WORD) {
      const unused = Math.max(0, first + RANKS_PER_WORD - size);
      flags.waitUntil(start + first, ALL_RAISED >> (8 * unused), this.absentRank);
    }
    for (let first = 0; first < size; first += RANKS_PER_WORD) {
      flags.store(start + first, 0);
      this.flagWrites.add(1);
    }
    flags.wakeAll(others);
  }

  private readonly absentRank = (): number => {
    const isAbsent = (rank: number): boolean =>
      (this.flags.load(this.start + wordOf(rank)) & bitOf(rank)) === 0;
    return this.comm.others.find(isAbsent) ?? -1;
  };
}
