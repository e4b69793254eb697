import type { Counter } from '../base/counters.js';
import { byteLengthOf, type TypedArray } from '../base/views.js';
import { native, type Window } from '../native/binding.js';
import { copyBytes } from './copy.js';
import { beginLoan, endLoan } from './loans.js';

/**
 * Each rank has one sparse file. It begins as a mirror of the rank's address space, which holds the
 * pages of adopted arrays. Then come copies of arrays that cannot be mapped. Last, in the file of a
 * node's first rank, come the areas of pairs of ranks and the shared heap.
 */
export const STAND_IN_BASE = 2 ** 48;
export const PAIRS_BASE = STAND_IN_BASE + 2 ** 47;
export const HEAP_BASE = 2 ** 49;

/**
 * An adopted array shares only its whole pages. The bytes before and after them have stand-ins at
 * the same place in the file, so that a peer sees one unbroken array.
 */
export interface RaggedEnds {
  readonly headEnd: number;
  readonly tailStart: number;
  readonly standIn: Window;
  /** Where the array begins in `standIn`. */
  readonly at: number;
  readonly bytesStaged: Counter;
}

/** An array of this rank that peers can reach. They name it by `generation` and `address`. */
export class Export {
  /** @internal */
  constructor(
    /** Tells the array from an earlier one at its address. Negative for one that is lent. */
    readonly generation: number,
    readonly address: number,
    private readonly array: TypedArray,
    private readonly ends: RaggedEnds | undefined,
  ) {}

  /** @internal For the other threads of this process, which can reach any array. */
  static lend(array: TypedArray): Export {
    return new Export(-beginLoan(array), 0, array, undefined);
  }

  /** The bytes that peers see as they are, with no `publish` or `collect`. */
  get shared(): { from: number; to: number } {
    return { from: this.ends?.headEnd ?? 0, to: this.ends?.tailStart ?? Infinity };
  }

  /** Call it before peers read bytes `from` to `to`. */
  publish(from: number, to: number): void {
    const { ends } = this;
    if (ends === undefined) return;
    this.stage(ends, from, Math.min(to, ends.headEnd), true);
    this.stage(ends, Math.max(from, ends.tailStart), to, true);
  }

  /** Call it after peers have written bytes `from` to `to`. */
  collect(from: number, to: number): void {
    const { ends } = this;
    if (ends === undefined || byteLengthOf(this.array) < to) return;
    this.stage(ends, from, Math.min(to, ends.headEnd), false);
    this.stage(ends, Math.max(from, ends.tailStart), to, false);
  }

  /** Call it once, when no peer will touch the array any more. */
  close(): void {
    if (this.generation < 0) endLoan(-this.generation as Window);
  }

  private stage(ends: RaggedEnds, from: number, to: number, outwards: boolean): void {
    if (from >= to) return;
    if (outwards) native().update(ends.standIn, ends.at + from, this.array, from, to - from);
    else copyBytes(this.array, from, ends.standIn, ends.at + from, to - from);
    ends.bytesStaged.add(to - from);
  }
}
