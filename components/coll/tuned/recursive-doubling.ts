import { partsOf } from 'tsmpi/plugin/algorithms';
import type { CollComm, Reduction, TypedArray } from 'tsmpi/plugin/contract';
import { Hypercube } from './hypercube.js';

/** In step k each rank swaps all that it has with the rank 2^k away: log p steps, the fewest. */
export class RecursiveDoubling {
  private readonly cube: Hypercube;

  constructor(private readonly comm: CollComm) {
    this.cube = new Hypercube(comm);
  }

  allreduce(send: TypedArray, recv: TypedArray, op: Reduction): void {
    const { comm, cube } = this;
    let total = cube.enter(send, recv, op);
    if (cube.corner >= 0) {
      const incoming = comm.scratch.like(send);
      for (let bit = 1; bit < cube.corners; bit <<= 1) {
        const partner = cube.rankAt(cube.corner ^ bit);
        comm.sendrecv(total, partner, incoming, partner);
        // Both put the lower rank on the left, and so get the same bits.
        if (partner < comm.rank) op.combine(incoming, total, recv);
        else op.combine(total, incoming, recv);
        total = recv;
      }
      comm.copy(recv, total);
    }
    cube.leave(recv);
  }

  /** Needs a power of two of ranks. */
  allgather(send: TypedArray, recv: TypedArray): void {
    const { comm } = this;
    comm.copy(partsOf(recv, comm.size, comm.rank), send);
    for (let bit = 1; bit < comm.size; bit <<= 1) {
      const partner = comm.rank ^ bit;
      const gatheredBy = (rank: number): TypedArray =>
        partsOf(recv, comm.size, rank & -bit, (rank & -bit) + bit);
      comm.sendrecv(gatheredBy(comm.rank), partner, gatheredBy(partner), partner);
    }
  }

  scan(send: TypedArray, recv: TypedArray, op: Reduction): void {
    this.comm.copy(recv, send);
    this.prefix(send, recv, op, true);
  }

  exscan(send: TypedArray, recv: TypedArray, op: Reduction): void {
    this.prefix(send, recv, op, false);
  }

  /** `subcube` is the total of the ranks met so far; those below this one also join `recv`. */
  private prefix(send: TypedArray, recv: TypedArray, op: Reduction, hasOperand: boolean): void {
    const { comm } = this;
    const subcube = comm.spare.like(send);
    const incoming = comm.scratch.like(send);
    comm.copy(subcube, send);
    for (let bit = 1; bit < comm.size; bit <<= 1) {
      const partner = comm.rank ^ bit;
      if (partner >= comm.size) continue;
      comm.sendrecv(subcube, partner, incoming, partner);
      if (partner > comm.rank) {
        op.combine(subcube, incoming, subcube);
        continue;
      }
      op.combine(incoming, subcube, subcube);
      if (hasOperand) op.combine(incoming, recv, recv);
      else comm.copy(recv, incoming);
      hasOperand = true;
    }
  }
}
