import { knomialTree, operandBytes, wholeOperands } from 'tsmpi/plugin/algorithms';
import { byteLengthOf, type Reduction, type TypedArray } from 'tsmpi/plugin/contract';
import type { Rings } from './rings.js';

/** The reductions. Both fold from the highest rank downwards, and so keep the operands in order. */
export class Reducer {
  private readonly everyRank: readonly number[];
  private readonly parent: number;
  /** This rank's children in the tree, and then itself. */
  private readonly subtrees: readonly number[];
  /** The ranks whose rings this one does not read in the tree, rank 0 aside. */
  private readonly strangers: readonly number[];
  private readonly scratch: Float64Array;

  constructor(
    private readonly rings: Rings,
    radix: number,
  ) {
    const { rank, size, others } = rings.comm;
    // Only the tree of rank 0 has its subtrees in rank order.
    const { parent, children } = knomialTree(rank, size, 0, radix);
    this.everyRank = [...Array(size).keys()].reverse();
    this.parent = parent;
    this.subtrees = [rank, ...children].reverse();
    this.strangers = others.filter((other) => other !== 0 && !children.includes(other));
    this.scratch = new Float64Array(Math.ceil(rings.slotBytes / 8));
  }

  /** Every rank streams its operand to the root. */
  linear(send: TypedArray, recv: TypedArray | undefined, op: Reduction, root: number): void {
    const { rings } = this;
    const { comm } = rings;
    if (comm.size === 1) return comm.copy(recv!, send);
    const bytes = byteLengthOf(send);
    const fragment = wholeOperands(rings.slotBytes, operandBytes(op, send));
    for (let offset = 0; offset < bytes; offset += fragment) {
      const length = Math.min(fragment, bytes - offset);
      if (comm.rank === root) this.fold(this.everyRank, op, send, offset, length, recv!, offset);
      else rings.put(rings.only[root], send, offset, length, bytes);
    }
    if (comm.rank === root) return;
    const fragments = Math.ceil(bytes / fragment);
    for (const other of comm.others) if (other !== root) rings.skip(other, fragments);
  }

  /** Results stream up the tree to rank 0, which passes them on if another rank is the root. */
  knomial(send: TypedArray, recv: TypedArray | undefined, op: Reduction, root: number): void {
    const { rings, subtrees } = this;
    const { comm } = rings;
    if (comm.size === 1) return comm.copy(recv!, send);
    const bytes = byteLengthOf(send);
    const fragment = wholeOperands(rings.slotBytes, operandBytes(op, send));
    const reader = comm.rank === 0 ? root : this.parent;
    const awaitsResult = comm.rank === root && root !== 0;
    let collected = 0;
    for (let offset = 0; offset < bytes; offset += fragment) {
      const length = Math.min(fragment, bytes - offset);
      if (reader === comm.rank) this.fold(subtrees, op, send, offset, length, recv!, offset);
      else if (subtrees.length === 1) rings.put(rings.only[reader], send, offset, length, bytes);
      else {
        this.fold(subtrees, op, send, offset, length, rings.memory.operandFor(send), rings.claim());
        rings.publish(rings.only[reader], length, bytes);
      }
      // A root that fell a whole ring behind would stop rank 0, and in the end itself.
      if (awaitsResult && offset - collected >= rings.slots * fragment) {
        rings.take(0, recv!, collected, fragment, bytes);
        collected += fragment;
      }
    }
    for (; awaitsResult && collected < bytes; collected += fragment) {
      rings.take(0, recv!, collected, Math.min(fragment, bytes - collected), bytes);
    }

    const fragments = Math.ceil(bytes / fragment);
    for (const stranger of this.strangers) rings.skip(stranger, fragments);
    if (root !== 0 && comm.rank !== 0 && !awaitsResult) rings.skip(0, fragments);
  }

  /**
   * Reduces one fragment from two or more `sources`, in falling order, reading their slots in
   * place. Only the last step writes to `out`, which may therefore be `send`.
   */
  private fold(
    sources: readonly number[],
    op: Reduction,
    send: TypedArray,
    offset: number,
    length: number,
    out: TypedArray,
    outAt: number,
  ): void {
    const { rings } = this;
    const { rank } = rings.comm;
    const bytes = byteLengthOf(send);
    const shared = rings.memory.operandFor(send);
    const highest = sources[0];
    let right = highest === rank ? send : shared;
    let rightAt = highest === rank ? offset : rings.peek(highest, bytes);
    for (let i = 1; i < sources.length; i++) {
      const source = sources[i];
      const left = source === rank ? send : shared;
      const leftAt = source === rank ? offset : rings.peek(source, bytes);
      const isLast = i === sources.length - 1;
      const total = isLast ? out : this.scratch;
      const totalAt = isLast ? outAt : 0;
      rings.traffic.fold(op, send, left, leftAt, right, rightAt, total, totalAt, length);
      if (i === 1 && highest !== rank) rings.release(highest);
      if (source !== rank) rings.release(source);
      right = total;
      rightAt = totalAt;
    }
  }
}
