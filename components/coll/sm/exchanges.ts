import { operandBytes, sliceStart, wholeOperands } from 'tsmpi/plugin/algorithms';
import {
  byteLengthOf,
  type Counter,
  type Counters,
  type Reduction,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import type { Banks } from './banks.js';

export function powerOfTwoUpTo(size: number): number {
  return 1 << (31 - Math.clz32(size));
}

/**
 * The algorithms in which pairs of ranks read each other's areas, round after round. They run among
 * a power of two of ranks, the core; extra rank `core + k` first hands its data to rank `k`. One
 * segment serves a whole call.
 */
export class Exchanges {
  private readonly core: number;
  private readonly isExtra: boolean;
  /** The other of this rank's pair of a core rank and an extra one, or -1. */
  private readonly twin: number;
  /** Every rank with which this one ever pairs. */
  private readonly partners: number[] = [];
  private readonly rounds: Counter;

  constructor(
    private readonly banks: Banks,
    counters: Counters,
  ) {
    const { rank, size } = banks.comm;
    this.core = powerOfTwoUpTo(size);
    this.isExtra = rank >= this.core;
    this.twin = (rank ^ this.core) < size ? rank ^ this.core : -1;
    if (this.twin >= 0) this.partners.push(this.twin);
    for (let bit = 1; bit < this.core && !this.isExtra; bit *= 2) this.partners.push(rank ^ bit);
    this.rounds = counters.own('rounds');
  }

  /** Both partners read one half of each area while its owner writes the other; then they swap. */
  recursiveDoubling(send: TypedArray, recv: TypedArray, op: Reduction): void {
    const { banks, partners } = this;
    const { rank } = banks.comm;
    const half = banks.areaBytes / 2;
    const bytes = byteLengthOf(send);
    const fragment = wholeOperands(half, operandBytes(op, send));
    banks.enter(bytes);
    for (let offset = 0; offset === 0 || offset < bytes; offset += fragment) {
      const length = Math.min(fragment, bytes - offset);
      if (offset > 0) this.meet(partners);
      let readHalf = half;
      let ready = this.contribute(send, op, offset, length, readHalf);
      for (let bit = 1; bit < this.core; bit *= 2) {
        const writeHalf = half - readHalf;
        const folded = banks.tick();
        if (!this.isExtra) {
          // The last round's partner must have finished with the half that is written next.
          if (bit > 1) banks.waitFor(rank ^ (bit >> 1), ready);
          banks.waitFor(rank ^ bit, ready);
          this.foldWith(rank ^ bit, op, send, readHalf, writeHalf, length);
          banks.raise(folded, partners);
          this.rounds.add(1);
        }
        readHalf = writeHalf;
        ready = folded;
      }
      if (this.isExtra) banks.waitFor(this.twin, ready);
      const result = banks.areaOf(this.isExtra ? this.twin : rank) + readHalf;
      banks.traffic.copyOut(result, recv, offset, length);
    }
    banks.leave();
  }

  /** Partners halve their share in each round. Every rank with a `recv` then reads all shares. */
  reduceScatter(send: TypedArray, recv: TypedArray | undefined, op: Reduction): void {
    const { banks, core } = this;
    const { rank, others } = banks.comm;
    const bytes = byteLengthOf(send);
    const unit = operandBytes(op, send);
    const fragment = wholeOperands(banks.areaBytes, unit);
    banks.enter(bytes);
    for (let offset = 0; offset === 0 || offset < bytes; offset += fragment) {
      const length = Math.min(fragment, bytes - offset);
      if (offset > 0) this.meet(others);
      let ready = this.contribute(send, op, offset, length, 0);
      for (let bit = 1; bit < core; bit *= 2) {
        const folded = banks.tick();
        if (!this.isExtra) {
          const share = shareOf(rank, 2 * bit);
          const start = sliceStart(length, unit, 2 * bit, share);
          const end = sliceStart(length, unit, 2 * bit, share + 1);
          banks.waitFor(rank ^ bit, ready);
          this.foldWith(rank ^ bit, op, send, start, start, end - start);
          banks.raise(folded, 2 * bit === core ? others : this.partners);
          this.rounds.add(1);
        }
        ready = folded;
      }
      for (let owner = 0; owner < core && recv !== undefined; owner++) {
        const share = shareOf(owner, core);
        const start = sliceStart(length, unit, core, share);
        const end = sliceStart(length, unit, core, share + 1);
        banks.waitFor(owner, ready);
        banks.traffic.copyOut(banks.areaOf(owner) + start, recv, offset + start, end - start);
      }
    }
    banks.leave();
  }

  /**
   * Leaves each core rank's operand at `to` in its area, and returns the tick that says so. Twins
   * reduce half of their data each, and the core rank collects the other half.
   */
  private contribute(
    send: TypedArray,
    op: Reduction,
    offset: number,
    length: number,
    to: number,
  ): number {
    const { banks, twin } = this;
    const mine = banks.areaOf(banks.comm.rank);
    const copied = banks.tick();
    const folded = banks.tick();
    const ready = banks.tick();
    banks.traffic.copyIn(twin < 0 ? mine + to : mine, send, offset, length);
    if (twin >= 0) {
      const middle = sliceStart(length, operandBytes(op, send), 2, 1);
      banks.raiseFor(copied, twin);
      banks.waitFor(twin, copied);
      if (this.isExtra) {
        this.foldWith(twin, op, send, middle, to + middle, length - middle);
        banks.raiseFor(folded, twin);
        return ready;
      }
      this.foldWith(twin, op, send, 0, to, middle);
      banks.waitFor(twin, folded);
      banks.traffic.relay(mine + to + middle, banks.areaOf(twin) + to + middle, length - middle);
    }
    banks.raise(ready, this.partners);
    return ready;
  }

  /** The lower rank is the left operand, so both partners get the same bits. */
  private foldWith(
    partner: number,
    op: Reduction,
    model: TypedArray,
    from: number,
    to: number,
    length: number,
  ): void {
    const { banks } = this;
    const { rank } = banks.comm;
    const shared = banks.memory.operandFor(model);
    const left = banks.areaOf(Math.min(rank, partner)) + from;
    const right = banks.areaOf(Math.max(rank, partner)) + from;
    const out = banks.areaOf(rank) + to;
    banks.traffic.fold(op, model, shared, left, shared, right, shared, out, length);
  }

  /** Keeps the next fragment out of this rank's area until `readers` are done with the last. */
  private meet(readers: readonly number[]): void {
    const done = this.banks.tick();
    this.banks.raise(done, readers);
    this.banks.waitForAll(readers, done);
  }
}

/** Which of `shares` a rank is left with: its low bits, reversed, since the lowest chose first. */
function shareOf(rank: number, shares: number): number {
  let share = 0;
  for (let bit = 1; bit < shares; bit *= 2) share = 2 * share + (rank & bit ? 1 : 0);
  return share;
}
