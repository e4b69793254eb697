import { partsOf } from 'tsmpi/plugin/algorithms';
import type { CollComm, Reduction, TypedArray } from 'tsmpi/plugin/contract';
import { Hypercube } from './hypercube.js';

/** One halving: of the parts that both partners held, each keeps a half. */
interface Step {
  readonly partner: number;
  readonly kept: number;
  readonly given: number;
  readonly parts: number;
}

/**
 * Rabenseifner's reductions: a reduce-scatter by recursive halving, then a gather by recursive
 * doubling. Each rank moves about twice the vector in all, in 2 log p steps. Nearest partners go
 * first, which keeps operands in rank order.
 */
export class Rabenseifner {
  private readonly cube: Hypercube;
  private readonly steps: Step[] = [];

  constructor(private readonly comm: CollComm) {
    const cube = (this.cube = new Hypercube(comm));
    let first = 0;
    for (let bit = 1; cube.corner >= 0 && bit < cube.corners; bit <<= 1) {
      const parts = cube.corners / (2 * bit);
      const isUpper = (cube.corner & bit) !== 0;
      const [kept, given] = isUpper ? [first + parts, first] : [first, first + parts];
      this.steps.push({ partner: cube.rankAt(cube.corner ^ bit), kept, given, parts });
      first = kept;
    }
  }

  allreduce(send: TypedArray, recv: TypedArray, op: Reduction): void {
    this.reduceScatter(send, recv, op);
    for (const { partner, kept, given, parts } of this.steps.toReversed()) {
      const mine = this.range(recv, kept, parts, op);
      this.comm.sendrecv(mine, partner, this.range(recv, given, parts, op), partner);
    }
    this.cube.leave(recv);
  }

  reduce(send: TypedArray, recv: TypedArray | undefined, op: Reduction, root: number): void {
    const { comm, cube } = this;
    const work = comm.rank === root ? recv! : comm.spare.like(send);
    const top = cube.cornerFor(root);
    this.reduceScatter(send, work, op);
    // Of each two partners, the one on the root's side collects.
    for (let index = this.steps.length - 1; index >= 0; index--) {
      const { partner, kept, given, parts } = this.steps[index];
      if (((cube.corner ^ top) & (1 << index)) !== 0) {
        comm.send(this.range(work, kept, parts, op), partner);
        break;
      }
      comm.recv(this.range(work, given, parts, op), partner);
    }
    if (cube.rankAt(top) !== root && (cube.corner === top || comm.rank === root)) cube.leave(work);
  }

  private reduceScatter(send: TypedArray, out: TypedArray, op: Reduction): void {
    const { comm } = this;
    let operand = this.cube.enter(send, out, op);
    for (const { partner, kept, given, parts } of this.steps) {
      const mine = this.range(operand, kept, parts, op);
      const result = this.range(out, kept, parts, op);
      // While `out` holds nothing yet, the partner's half can land there.
      const incoming = operand === out ? comm.scratch.like(mine) : result;
      comm.sendrecv(this.range(operand, given, parts, op), partner, incoming, partner);
      if (partner < comm.rank) op.combine(incoming, mine, result);
      else op.combine(mine, incoming, result);
      operand = out;
    }
    comm.copy(out, operand);
  }

  private range(array: TypedArray, first: number, parts: number, op: Reduction): TypedArray {
    return partsOf(array, this.cube.corners, first, first + parts, op.width);
  }
}
