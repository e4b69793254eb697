import { blockOf, partsOf } from 'tsmpi/plugin/algorithms';
import type { Blocks, CollComm, Reduction, TypedArray } from 'tsmpi/plugin/contract';

/**
 * In each of p - 1 steps every rank passes one block to the next: the least data for any number of
 * ranks. A block's reduction starts at a different rank for each block, so it needs an operator
 * that commutes.
 */
export class Ring {
  constructor(private readonly comm: CollComm) {}

  /** Starts with each rank holding its own block, and ends with all holding all. */
  circulate(blockAt: (rank: number) => TypedArray): void {
    const { comm } = this;
    for (let step = 0; step < comm.size - 1; step++) {
      const outgoing = blockAt(comm.neighbour(-step));
      const incoming = blockAt(comm.neighbour(-step - 1));
      comm.sendrecv(outgoing, comm.neighbour(1), incoming, comm.neighbour(-1));
    }
  }

  allgather(send: TypedArray, recv: TypedArray): void {
    const { comm } = this;
    comm.copy(partsOf(recv, comm.size, comm.rank), send);
    this.circulate((rank) => partsOf(recv, comm.size, rank));
  }

  allgatherv(send: TypedArray, recv: TypedArray, blocks: Blocks): void {
    this.comm.copy(blockOf(recv, blocks, this.comm.rank), send);
    this.circulate((rank) => blockOf(recv, blocks, rank));
  }

  reduceScatter(send: TypedArray, recv: TypedArray, op: Reduction): void {
    const { comm } = this;
    const blockAt = (rank: number): TypedArray =>
      partsOf(send, comm.size, rank, rank + 1, op.width);
    let partial = blockAt(comm.neighbour(-1));
    for (let step = 2; step <= comm.size; step++) {
      const mine = blockAt(comm.neighbour(-step));
      // Two arrays take turns, since one is being sent while the other fills.
      const incoming = (step % 2 === 0 ? comm.scratch : comm.spare).like(mine);
      comm.sendrecv(partial, comm.neighbour(1), incoming, comm.neighbour(-1));
      partial = step === comm.size ? recv : incoming;
      op.combine(incoming, mine, partial);
    }
    comm.copy(recv, partial);
  }

  allreduce(send: TypedArray, recv: TypedArray, op: Reduction): void {
    const { comm } = this;
    const blockAt = (rank: number): TypedArray =>
      partsOf(recv, comm.size, rank, rank + 1, op.width);
    this.reduceScatter(send, blockAt(comm.rank), op);
    this.circulate(blockAt);
  }
}
