import { partsOf } from 'tsmpi/plugin/algorithms';
import type { CollComm, Reduction, TypedArray } from 'tsmpi/plugin/contract';
import type { Hierarchy } from './hierarchy.js';

/** The collectives in which the first `leaders` ranks of each node take a slice each across. */
export class SlicedCollectives {
  private readonly isLeader: boolean;

  constructor(
    private readonly comm: CollComm,
    private readonly levels: Hierarchy,
    private readonly leaders: number,
  ) {
    this.isLeader = levels.seat < leaders;
  }

  barrier(): void {
    const { local, across } = this.levels;
    local.barrier();
    if (this.isLeader) across!.barrier();
    local.barrier();
  }

  bcast(buffer: TypedArray, root: number): void {
    const { levels } = this;
    const rootNode = levels.nodeOf(root);
    const rootSeat = levels.seatOf(root);
    // A root that is the only leader serves the other nodes first, since they have further to go.
    const rootLeadsAlone = this.leaders === 1 && rootSeat === 0;
    const spreadsFirst = levels.node === rootNode && !rootLeadsAlone;
    if (spreadsFirst) levels.local.bcast(buffer, rootSeat);
    if (this.isLeader) levels.across!.bcast(this.sliceOf(buffer, levels.seat), rootNode);
    if (!spreadsFirst) this.spreadSlices(buffer);
  }

  reduce(send: TypedArray, recv: TypedArray | undefined, op: Reduction, root: number): void {
    const { comm, levels, leaders } = this;
    const { seat } = levels;
    const rootNode = levels.nodeOf(root);
    const partial = this.isLeader ? this.partialFor(send, recv, op) : undefined;
    for (let leader = 0; leader < leaders; leader++) {
      const result = leader === seat ? partial : undefined;
      // In place, the operand must be the very array that takes the result.
      const operand = result && send === recv ? result : this.sliceOf(send, leader, op.width);
      levels.local.reduce(operand, result, op, leader);
    }
    if (partial !== undefined) {
      const isOnRootNode = levels.node === rootNode;
      levels.across!.reduce(partial, isOnRootNode ? partial : undefined, op, rootNode);
      if (isOnRootNode && comm.rank !== root) comm.send(partial, root);
    }
    if (comm.rank !== root) return;
    for (let leader = 0; leader < leaders; leader++) {
      if (leader !== seat) comm.recv(this.sliceOf(recv!, leader, op.width), levels.rankIn(leader));
    }
  }

  allreduce(send: TypedArray, recv: TypedArray, op: Reduction): void {
    const { local, across, seat } = this.levels;
    local.allreduce(send, recv, op);
    if (this.isLeader) {
      const slice = this.sliceOf(recv, seat, op.width);
      across!.allreduce(slice, slice, op);
    }
    this.spreadSlices(recv, op.width);
  }

  /** Where a leader keeps its slice of a reduce. */
  private partialFor(send: TypedArray, recv: TypedArray | undefined, op: Reduction): TypedArray {
    const slice = this.sliceOf(recv ?? send, this.levels.seat, op.width);
    return recv === undefined ? this.comm.scratch.like(slice) : slice;
  }

  private spreadSlices(buffer: TypedArray, width?: number): void {
    for (let leader = 0; leader < this.leaders; leader++) {
      this.levels.local.bcast(this.sliceOf(buffer, leader, width), leader);
    }
  }

  private sliceOf(array: TypedArray, leader: number, width: number = 1): TypedArray {
    return this.leaders === 1 ? array : partsOf(array, this.leaders, leader, leader + 1, width);
  }
}
