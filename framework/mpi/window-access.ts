import { PROC_NULL } from '../base/constants.js';
import { MpiError, show } from '../base/errors.js';
import { lengthOf, type TypedArray } from '../base/views.js';
import { isRank, notARank } from './checks.js';

export const enum Lock {
  None,
  Shared,
  Exclusive,
  /** Shared, by `lockAll`. */
  OfAll,
}

export function outOfTurn(problem: string, remedy?: string): MpiError {
  return new MpiError('ERR_ARG', { problem, remedy });
}

/** What one rank may reach in a window just now: MPI's epochs, and the arrays' bounds. */
export class WindowAccess {
  /** By target. */
  readonly locks: Uint8Array;
  isFenced = false;
  /** Why the window cannot be used any more. */
  private ending: string | undefined = undefined;

  constructor(
    private readonly array: TypedArray,
    private readonly rank: number,
    private readonly lengths: readonly number[],
  ) {
    this.locks = new Uint8Array(lengths.length);
  }

  /** Whether all is right with a call on so many elements. */
  allows(rank: number, offset: number, length: number): boolean {
    if (!this.isOpenTo(rank) || !Number.isInteger(offset) || offset < 0) return false;
    const isIntact = rank !== this.rank || lengthOf(this.array) >= this.lengths[rank];
    return isIntact && offset + length <= this.lengths[rank];
  }

  isOpenTo(rank: number): boolean {
    return isRank(rank, this.lengths.length) && (this.isFenced || this.locks[rank] !== 0);
  }

  /** Throws unless the call is allowed. Returns whether it has anything to do. */
  check(rank: number, offset: number, length: number): boolean {
    if (this.allows(rank, offset, length)) return length > 0;
    this.checkUsable();
    if (rank === PROC_NULL) return false;
    this.checkOpenTo(rank);
    if (!Number.isSafeInteger(offset) || offset < 0) {
      throw new MpiError('ERR_COUNT', { problem: `offset is ${show(offset)}, not a whole number` });
    }
    if (offset + length <= this.lengths[rank]) {
      const problem = "the window's array has been transferred, detached or shrunk";
      throw new MpiError('ERR_BUFFER', { problem });
    }
    throw new MpiError('ERR_COUNT', {
      problem: `${length} elements from offset ${offset} do not fit the window of rank ${rank}, which has ${this.lengths[rank]}`,
    });
  }

  checkOpenTo(rank: number): void {
    if (this.isOpenTo(rank)) return;
    this.checkRank(rank);
    throw outOfTurn(
      `neither a fence nor a lock has opened the window of rank ${rank}`,
      'Call fence(), lock(rank) or lockAll() first.',
    );
  }

  checkRank(rank: number): void {
    const size = this.lengths.length;
    if (this.ending !== undefined) this.checkUsable();
    if (!isRank(rank, size)) throw notARank('ERR_RANK', 'rank', rank, size);
  }

  checkUsable(): void {
    if (this.ending !== undefined) throw new MpiError('ERR_COMM', { problem: this.ending });
  }

  /** For the calls that may not be made under a lock. */
  checkUnlocked(): void {
    this.checkUsable();
    const { locks } = this;
    for (let rank = 0; rank < locks.length; rank++) {
      if (locks[rank] === 0) continue;
      const isOfAll = (locks[rank] as Lock) === Lock.OfAll;
      const problem = `this rank still holds the lock of ${isOfAll ? 'all ranks' : `rank ${rank}`}`;
      throw outOfTurn(problem, `Call ${isOfAll ? 'unlockAll()' : `unlock(${rank})`} first.`);
    }
  }

  end(reason: string): void {
    this.ending = reason;
    this.isFenced = false;
    this.locks.fill(Lock.None);
  }
}
