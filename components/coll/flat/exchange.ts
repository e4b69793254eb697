import {
  byteLengthOf,
  type CollComm,
  NO_BYTES,
  type Reduction,
  type TypedArray,
} from 'tsmpi/plugin/contract';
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
    const { rank, size } = this.comm;
    const bytes = byteLengthOf(send);
    const shared = slots.segment.operandFor(send);
    slots.post(send, bytes);
    // Its own slot has moved to a reader's cache, so a rank uses its array while that is intact.
    const own = send !== recv || rank < 2 ? rank : -1;
    let total = own === 0 ? send : shared;
    let totalAt = own === 0 ? 0 : slots.await(0, bytes);
    for (let next = 1; next < size; next++) {
      const at = own === next ? 0 : slots.await(next, bytes);
      op.combineRange(send, total, totalAt, own === next ? send : shared, at, recv, 0, bytes);
      total = recv;
      totalAt = 0;
    }
  }
}
