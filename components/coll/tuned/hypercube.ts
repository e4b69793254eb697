import { HypercubeLayout } from 'tsmpi/plugin/algorithms';
import type { CollComm, Reduction, TypedArray } from 'tsmpi/plugin/contract';

/** Brings the operands of any number of ranks to a power of two of them, and the result back. */
export class Hypercube extends HypercubeLayout {
  constructor(private readonly comm: CollComm) {
    super(comm.rank, comm.size);
  }

  /** Reduces each pair into `out` on its corner. Returns the array that holds this corner's operand. */
  enter(send: TypedArray, out: TypedArray, op: Reduction): TypedArray {
    const { comm } = this;
    if (!this.isPaired) return send;
    if (this.corner < 0) {
      comm.send(send, comm.rank + 1);
    } else {
      const incoming = comm.scratch.like(send);
      comm.recv(incoming, comm.rank - 1);
      op.combine(incoming, send, out);
    }
    return out;
  }

  /** Hands the result to the ranks that sat out. */
  leave(result: TypedArray): void {
    const { comm } = this;
    if (this.corner < 0) comm.recv(result, comm.rank + 1);
    else if (this.isPaired) comm.send(result, comm.rank - 1);
  }
}
