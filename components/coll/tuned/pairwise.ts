import { blockOf, partsOf } from 'tsmpi/plugin/algorithms';
import type { Blocks, CollComm, TypedArray } from 'tsmpi/plugin/contract';

/** In step k each rank sends to the rank k ahead and hears from the rank k behind. */
export class Pairwise {
  constructor(private readonly comm: CollComm) {}

  alltoall(send: TypedArray, recv: TypedArray): void {
    const { size } = this.comm;
    this.exchange(
      (rank) => partsOf(send, size, rank),
      (rank) => partsOf(recv, size, rank),
    );
  }

  alltoallv(send: TypedArray, sendBlocks: Blocks, recv: TypedArray, recvBlocks: Blocks): void {
    this.exchange(
      (rank) => blockOf(send, sendBlocks, rank),
      (rank) => blockOf(recv, recvBlocks, rank),
    );
  }

  private exchange(to: (rank: number) => TypedArray, from: (rank: number) => TypedArray): void {
    const { comm } = this;
    comm.copy(from(comm.rank), to(comm.rank));
    for (let step = 1; step < comm.size; step++) {
      const [dest, source] = [comm.neighbour(step), comm.neighbour(-step)];
      comm.sendrecv(to(dest), dest, from(source), source);
    }
  }
}
