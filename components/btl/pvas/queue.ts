import { loadAcquire, storeRelease, yieldCpu } from 'tsmpi/plugin/shared-memory';

/*
 * One rank's posted receives, where every sender of the node can search them:
 *
 *   | lock, slots in use | slot 0 | … | slot 31 | messages matched, for each sender |
 */

const SLOTS = 32;
const LINE_WORDS = 16;

const enum Head {
  Lock,
  /** A bit for each slot that a sender may claim. */
  Open,
}

/** The words of a slot. A sender replaces the source and tag by its message's. */
export const enum Word {
  Filled,
  Age,
  Context,
  Source,
  Tag,
  Bytes,
  /** A shorter message would lie wholly in a ragged end, which is copied twice. */
  Shortest = 12,
}

/** The doubles of a slot, which lie in its words 6 to 11. */
export const enum Double {
  Generation = 3,
  Address,
  Capacity,
}

const MATCHED_START = (1 + SLOTS) * LINE_WORDS;
const ANY = -1;
export const NO_SLOT = -1;

export function queueBytes(senders: number): number {
  return (MATCHED_START + Math.ceil(senders / LINE_WORDS) * LINE_WORDS) * 4;
}

export function lowestSlot(slots: number): number {
  return 31 - Math.clz32(slots & -slots);
}

export class ReceiveQueue {
  private readonly words: Int32Array;
  private readonly doubles: Float64Array;

  constructor(memory: ArrayBuffer, offset: number, bytes: number) {
    this.words = new Int32Array(memory, offset, bytes / 4);
    this.doubles = new Float64Array(memory, offset, bytes / 8);
  }

  get isEmpty(): boolean {
    return loadAcquire(this.words, Head.Open) === 0;
  }

  tryLock(): boolean {
    return Atomics.compareExchange(this.words, Head.Lock, 0, 1) === 0;
  }

  /** For the owner. A sender holds the lock for one search, and never during a copy. */
  lock(): void {
    for (let tries = 0; !this.tryLock(); tries++) if (tries > 100) yieldCpu();
  }

  unlock(): void {
    storeRelease(this.words, Head.Lock, 0);
  }

  /** Under the lock. */
  open(slot: number): void {
    storeRelease(this.words, Head.Open, this.words[Head.Open] | (1 << slot));
  }

  /** Under the lock. Returns false if the slot has been claimed already. */
  claim(slot: number): boolean {
    const open = this.words[Head.Open];
    storeRelease(this.words, Head.Open, open & ~(1 << slot));
    return (open & (1 << slot)) !== 0;
  }

  /** Under the lock: the oldest receive that would take this message. */
  find(context: number, source: number, tag: number): number {
    let oldest = NO_SLOT;
    for (let open = this.words[Head.Open]; open !== 0; open &= open - 1) {
      const slot = lowestSlot(open);
      if (!this.accepts(slot, context, source, tag)) continue;
      if (oldest === NO_SLOT || this.isOlder(slot, oldest)) oldest = slot;
    }
    return oldest;
  }

  word(slot: number, word: Word): number {
    return loadAcquire(this.words, (1 + slot) * LINE_WORDS + word);
  }

  setWord(slot: number, word: Word, value: number): void {
    storeRelease(this.words, (1 + slot) * LINE_WORDS + word, value);
  }

  double(slot: number, double: Double): number {
    return this.doubles[((1 + slot) * LINE_WORDS) / 2 + double];
  }

  setDouble(slot: number, double: Double, value: number): void {
    this.doubles[((1 + slot) * LINE_WORDS) / 2 + double] = value;
  }

  /** How many of a sender's queued messages the owner has put through matching. It wraps. */
  matchedFrom(sender: number): number {
    return loadAcquire(this.words, MATCHED_START + sender);
  }

  countMatched(sender: number): void {
    storeRelease(this.words, MATCHED_START + sender, (this.words[MATCHED_START + sender] + 1) | 0);
  }

  private accepts(slot: number, context: number, source: number, tag: number): boolean {
    const wantedSource = this.word(slot, Word.Source);
    const wantedTag = this.word(slot, Word.Tag);
    return (
      this.word(slot, Word.Context) === context &&
      (wantedSource === source || wantedSource === ANY) &&
      (wantedTag === tag || wantedTag === ANY)
    );
  }

  private isOlder(slot: number, other: number): boolean {
    return ((this.word(slot, Word.Age) - this.word(other, Word.Age)) | 0) < 0;
  }
}
