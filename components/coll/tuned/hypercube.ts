import type { CollComm, Reduction, TypedArray } from 'tsmpi/plugin';

/**
 * Fits any number of ranks to algorithms that need a power of two. The first few ranks pair up, and
 * the odd one of each pair stands in for both. Corners keep the order of ranks.
 */
export class Hypercube {
  readonly corners: number;
  /** This rank's corner, or -1 if its neighbour stands in for it. */
  readonly corner: number;
  private readonly pairs: number;
  private readonly isPaired: boolean;

  constructor(private readonly comm: CollComm) {
    const { rank, size } = comm;
    this.corners = 1 << (31 - Math.clz32(size));
    this.pairs = size - this.corners;
    this.isPaired = rank < 2 * this.pairs;
    this.corner = this.isPaired && rank % 2 === 0 ? -1 : this.cornerFor(rank);
  }

  /** The corner that is `rank`, or stands in for it. */
  cornerFor(rank: number): number {
    return rank < 2 * this.pairs ? rank >> 1 : rank - this.pairs;
  }

  rankAt(corner: number): number {
    return corner < this.pairs ? 2 * corner + 1 : corner + this.pairs;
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
