import { partsOf, slice } from 'tsmpi/plugin/algorithms';
import {
  byteLengthOf,
  type CollComm,
  type CollContext,
  type Counter,
  type Reduction,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import type { Hierarchy } from './hierarchy.js';
import type { SlicedCollectives } from './sliced.js';

/**
 * The allreduce between nodes of Peng et al., "Optimizing MPI Collectives on Shared Memory
 * Multi-Cores": every rank takes one slice across. All nodes must have equally many ranks.
 */
export class ReduceScatterAllreduce {
  private readonly comm: CollComm;
  private readonly sliceBytes: Counter;

  constructor(
    { comm, counters }: CollContext,
    private readonly levels: Hierarchy,
    private readonly oneLeader: SlicedCollectives,
  ) {
    this.comm = comm;
    this.sliceBytes = counters.own('reduce_scatter_bytes');
  }

  run(send: TypedArray, recv: TypedArray, op: Reduction): void {
    const { length } = send;
    // Slices must be equal, which leaves less than an operand for each rank of a node.
    const even = length - (length % (this.levels.commonSeats * op.width));
    if (even > 0) this.inSlices(slice(send, 0, even), slice(recv, 0, even), op);
    if (even === length && length > 0) return;
    const rest = slice(recv, even, length);
    this.oneLeader.allreduce(send === recv ? rest : slice(send, even, length), rest, op);
  }

  private inSlices(send: TypedArray, recv: TypedArray, op: Reduction): void {
    const { local, across, seat, commonSeats } = this.levels;
    const ofAllNodes = partsOf(recv, commonSeats, seat);
    const ofThisNode = this.comm.scratch.like(ofAllNodes);
    local.reduceScatter(send, ofThisNode, op);
    across!.allreduce(ofThisNode, ofAllNodes, op);
    local.allgather(ofAllNodes, recv);
    this.sliceBytes.add(byteLengthOf(ofAllNodes));
  }
}
