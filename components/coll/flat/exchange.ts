import {
  byteLengthOf,
  type CollComm,
  NO_BYTES,
  type Reduction,
  type TypedArray,
} from 'tsmpi/plugin';
import { Slots } from './slots.js';

/** Each collective is one step: whoever has data posts it, and whoever needs it reads it. */
export class Exchange {
  private readonly slots: Slots;

  constructor(
    private readonly comm: CollComm,
    payloadBytes: number,
  ) {
    this.slots = new Slots(comm, payloadBytes);
  }

  barrier(): void {
    const { slots } = this;
    const { others } = this.comm;
    slots.post(NO_BYTES, 0);
    for (let i = 0; i < others.length; i++) slots.await(others[i], 0);
  }

  bcast(buffer: TypedArray, root: number): void {
    const { slots } = this;
    const bytes = byteLengthOf(buffer);
    if (root === this.comm.rank) return slots.post(buffer, bytes);
    slots.skip();
    slots.segment.read(slots.await(root, bytes), buffer, 0, bytes);
  }

  /** Every rank folds all operands in rank order, and so gets the same bits. */
  allreduce(send: TypedArray, recv: TypedArray, op: Reduction): void {
    const { slots } = this;
    const bytes = byteLengthOf(send);
    const shared = slots.segment.operandFor(send);
    slots.post(send, bytes);
    const first = slots.await(0, bytes);
    op.combineRange(send, shared, first, shared, slots.await(1, bytes), recv, 0, bytes);
    for (let rank = 2; rank < this.comm.size; rank++) {
      op.combineRange(send, recv, 0, shared, slots.await(rank, bytes), recv, 0, bytes);
    }
  }
}
