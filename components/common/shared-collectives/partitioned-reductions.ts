import { byteLengthOf, type TypedArray } from '../../../framework/base/views.js';
import type { Reduction } from '../../../framework/coll/collectives.js';
import { operandBytes, sliceStart } from '../../../framework/coll/ranges.js';
import { SliceReducer } from './slice-reducer.js';
import type { UserBuffers } from './user-buffers.js';

const NO_RANKS: readonly number[] = [];

/**
 * Rank i combines slice i of every send array, reading in place, and writes it wherever it is
 * wanted. It needs two ranks or more. Each call returns false, on all ranks and with nothing done,
 * if some array is out of reach.
 */
export class PartitionedReductions {
  private readonly reducer: SliceReducer;

  constructor(
    private readonly buffers: UserBuffers,
    prefix: string,
  ) {
    this.reducer = new SliceReducer(buffers, prefix);
  }

  allreduce(send: TypedArray, recv: TypedArray, op: Reduction): boolean {
    const { rank, others } = this.buffers.comm;
    return this.run(send, recv, op, rank, others);
  }

  reduce(send: TypedArray, recv: TypedArray | undefined, op: Reduction, root: number): boolean {
    return this.run(send, recv, op, root, NO_RANKS);
  }

  private run(
    send: TypedArray,
    recv: TypedArray | undefined,
    op: Reduction,
    first: number,
    others: readonly number[],
  ): boolean {
    const { buffers } = this;
    const { rank, size } = buffers.comm;
    const bytes = byteLengthOf(send);
    const unit = operandBytes(op, send);
    const from = sliceStart(bytes, unit, size, rank);
    const to = sliceStart(bytes, unit, size, rank + 1);

    buffers.expose(send, recv);
    buffers.publish(from, to);
    const isReachable = buffers.meet(bytes);
    if (isReachable) this.reducer.reduce(send, op, from, to, first, others);
    buffers.part();
    if (isReachable) buffers.collect(from, to);
    buffers.close();
    return isReachable;
  }
}
