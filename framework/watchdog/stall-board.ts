import type { Job } from '../boot/job.js';
import type { NodeMemory } from '../memory/node-memory.js';
import type { Stand, Verdict } from './stand.js';

/** A rank's stall is one of these, or that of its stand. */
export const enum Stall {
  None = 0,
  Ended = -1,
}

/** The words of a rank. Only `Condemned` and `Judge` have another writer than the rank itself. */
export const enum Word {
  Stall,
  /** Counts the times that it has looked for work in vain. */
  Looks,
  /** Whether it has waited so long that it may judge while other ranks run. */
  IsOverdue,
  /** The stall that was found to be part of a deadlock, until the rank has taken note. */
  Condemned,
  /** The rank that holds the verdict. */
  Judge,
  StandBytes,
  VerdictBytes,
}

const WORDS_PER_RANK = 8;
/** More than a verdict takes, or a stand apart from its numbers. */
const TEXT_BYTES = 32 * 1024;
/** More than a stand's needs and traffic take for each rank of the job. */
const BYTES_PER_PEER = 64;

/** The shared memory in which the ranks of a node show each other that they are stuck. */
export class StallBoard {
  private readonly places: ReadonlyMap<number, number>;
  private readonly words: Int32Array;
  private readonly texts: Buffer;
  private readonly slotBytes: number;
  private readonly known = new Map<number, Stand>();

  constructor(memory: NodeMemory, { localRanks, size }: Job) {
    this.places = new Map(localRanks.map((rank, place) => [rank, place]));
    this.slotBytes = TEXT_BYTES + size * BYTES_PER_PEER;
    const wordBytes = localRanks.length * WORDS_PER_RANK * Int32Array.BYTES_PER_ELEMENT;
    const textBytes = localRanks.length * 2 * this.slotBytes;
    const area = memory.common('progress stalls', wordBytes + textBytes);
    this.words = new Int32Array(area, 0, localRanks.length * WORDS_PER_RANK);
    this.texts = Buffer.from(area, wordBytes, textBytes);
  }

  load(rank: number, word: Word): number {
    return Atomics.load(this.words, this.places.get(rank)! * WORDS_PER_RANK + word);
  }

  store(rank: number, word: Word, value: number): void {
    Atomics.store(this.words, this.places.get(rank)! * WORDS_PER_RANK + word, value);
  }

  showStand(rank: number, stand: Stand): void {
    this.store(rank, Word.Stall, Stall.None);
    this.write(rank, Word.StandBytes, stand);
    this.store(rank, Word.Stall, stand.stall);
  }

  standOf(rank: number): Stand | undefined {
    const stall = this.load(rank, Word.Stall);
    if (stall <= 0) return undefined;
    if (this.known.get(rank)?.stall !== stall) {
      const stand = this.read<Stand>(rank, Word.StandBytes);
      if (stand === undefined || this.load(rank, Word.Stall) !== stall) return undefined;
      this.known.set(rank, stand);
    }
    return this.known.get(rank);
  }

  showVerdict(judge: number, verdict: Verdict): void {
    this.write(judge, Word.VerdictBytes, verdict);
  }

  verdictOf(judge: number): Verdict | undefined {
    return this.read(judge, Word.VerdictBytes);
  }

  private startOf(rank: number, length: Word): number {
    return (2 * this.places.get(rank)! + Number(length === Word.VerdictBytes)) * this.slotBytes;
  }

  private write(rank: number, length: Word, value: object): void {
    const start = this.startOf(rank, length);
    this.store(rank, length, this.texts.write(JSON.stringify(value), start, this.slotBytes));
  }

  private read<Value>(rank: number, length: Word): Value | undefined {
    const start = this.startOf(rank, length);
    try {
      return JSON.parse(this.texts.toString('utf8', start, start + this.load(rank, length)));
    } catch {
      // Its owner has gone on, and is writing a new one.
      return undefined;
    }
  }
}
