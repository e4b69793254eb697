import type { Counter } from '../../../framework/base/counters.js';
import { byteLengthOf, elementBytesOf, type TypedArray } from '../../../framework/base/views.js';
import type { Reduction } from '../../../framework/coll/collectives.js';
import { operandBytes, wholeOperands } from '../../../framework/coll/ranges.js';
import { copyBytes } from '../../../framework/memory/copy.js';
import type { RankArray, UserBuffers } from './user-buffers.js';

/** A block of each operand stays in the core's cache from one step to the next. */
const BLOCK_BYTES = 64 * 1024;

/** Reduces one slice of all ranks' send arrays, reading them in place, in rank order. */
export class SliceReducer {
  private readonly bytesFolded: Counter;
  private readonly bytesWritten: Counter;
  private readonly bytesCopied: Counter;

  /** It counts in `<prefix>_bytes_folded` and `<prefix>_bytes_written`. */
  constructor(
    private readonly buffers: UserBuffers,
    prefix: string,
  ) {
    const { counters } = buffers.comm.services;
    this.bytesFolded = counters.counter(`${prefix}_bytes_folded`);
    this.bytesWritten = counters.counter(`${prefix}_bytes_written`);
    this.bytesCopied = counters.bytesCopied;
  }

  /**
   * Leaves bytes `from` to `to` of the result in the receive array of `first`, and copies them to
   * those of `others`. Only a block's last step writes, so a rank may work in place.
   */
  reduce(
    send: TypedArray,
    op: Reduction,
    from: number,
    to: number,
    first: number,
    others: readonly number[],
  ): void {
    if (from === to) return;
    const { buffers } = this;
    const { size } = buffers.comm;
    const bytes = byteLengthOf(send);
    const inputs = buffers.comm.members.map((_, rank) => buffers.sendOf(rank, bytes));
    const out = buffers.recvOf(first, bytes);
    const copies = others.map((rank) => buffers.recvOf(rank, bytes));
    const unit = operandBytes(op, send);
    const blockBytes = Math.max(unit, wholeOperands(BLOCK_BYTES, unit));

    for (let at = from; at < to; at += blockBytes) {
      const length = Math.min(blockBytes, to - at);
      this.fold(send, op, inputs, out, at, length, blockBytes);
      for (let i = 0; i < copies.length; i++) {
        copyBytes(copies[i].memory, copies[i].offset + at, out.memory, out.offset + at, length);
      }
    }
    this.bytesFolded.add((size - 1) * (to - from));
    this.bytesWritten.add(copies.length * (to - from));
    this.bytesCopied.add(copies.length * (to - from));
  }

  private fold(
    model: TypedArray,
    op: Reduction,
    inputs: readonly RankArray[],
    out: RankArray,
    at: number,
    bytes: number,
    blockBytes: number,
  ): void {
    const last = inputs.length - 1;
    let total = inputs[0].memory;
    let totalAt = inputs[0].offset + at;
    for (let rank = 1; rank <= last; rank++) {
      const { memory, offset } = inputs[rank];
      const next =
        rank === last
          ? out.memory
          : this.buffers.comm.scratch.like(model, blockBytes / elementBytesOf(model));
      const nextAt = rank === last ? out.offset + at : 0;
      op.combineRange(model, total, totalAt, memory, offset + at, next, nextAt, bytes);
      total = next;
      totalAt = nextAt;
    }
  }
}
