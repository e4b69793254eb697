import { type Communicator, SUM, waitAll } from 'tsmpi';
import { partition } from '../common/partition.js';
import type { ProblemClass } from './classes.js';
import { generateRows } from './matrix.js';
import type { SparseRows } from './sparse-rows.js';

const CG_STEPS = 25;
const MULTIPLYING = 1;

export interface Estimate {
  readonly zeta: number;
  /** ‖x - A z‖: how far the conjugate gradients were from solving A z = x. */
  readonly residual: number;
}

/**
 * Estimates an eigenvalue by inverse iteration. Each rank holds some rows of the matrix and the
 * same part of every vector, so only `multiply` and `dot` communicate.
 */
export class CgSolver {
  private readonly ownRows: number;
  private readonly matrix: SparseRows;
  private readonly wholeVector: Float64Array;
  /** Each rank's part of it. */
  private readonly parts: Float64Array[];
  private readonly otherRanks: number[];
  private readonly total = new Float64Array(1);

  constructor(
    private readonly comm: Communicator,
    private readonly problem: ProblemClass,
  ) {
    const { counts, offsets } = partition(problem.order, comm.size);
    this.ownRows = counts[comm.rank];
    this.matrix = generateRows(problem, offsets[comm.rank], this.ownRows);
    this.wholeVector = new Float64Array(problem.order);
    this.parts = offsets.map((at, rank) => this.wholeVector.subarray(at, at + counts[rank]));
    this.otherRanks = [...counts.keys()].filter((rank) => rank !== comm.rank);
  }

  /** Returns the estimate after each iteration. All ranks must call it, and all get the same. */
  run(): Estimate[] {
    const estimates: Estimate[] = [];
    let x: Float64Array = new Float64Array(this.ownRows).fill(1);
    for (let iteration = 0; iteration < this.problem.iterations; iteration++) {
      const z = this.solve(x);
      const zeta = this.problem.shift + 1 / this.dot(x, z);
      estimates.push({ zeta, residual: this.residual(x, z) });
      const norm = Math.sqrt(this.dot(z, z));
      x = z.map((element) => element / norm);
    }
    return estimates;
  }

  /** Approaches the z of A z = x by a fixed number of conjugate gradient steps. */
  private solve(x: Float64Array): Float64Array {
    const z = new Float64Array(x.length);
    const residual = x.slice();
    const direction = x.slice();
    const product = new Float64Array(x.length);
    let rho = this.dot(residual, residual);
    for (let step = 0; step < CG_STEPS; step++) {
      this.multiply(direction, product);
      const alpha = rho / this.dot(direction, product);
      addScaled(z, z, alpha, direction);
      addScaled(residual, residual, -alpha, product);
      const previousRho = rho;
      rho = this.dot(residual, residual);
      addScaled(direction, residual, rho / previousRho, direction);
    }
    return z;
  }

  private residual(x: Float64Array, z: Float64Array): number {
    const difference = new Float64Array(x.length);
    this.multiply(z, difference);
    addScaled(difference, x, -1, difference);
    return Math.sqrt(this.dot(difference, difference));
  }

  /** A row has entries in any column, so every rank needs the whole vector. */
  private multiply(part: Float64Array, product: Float64Array): void {
    const { comm, parts, otherRanks } = this;
    // pml/profile-guided chooses a protocol for the phase's messages. Other PMLs ignore it.
    comm.phase(MULTIPLYING);
    const receives = otherRanks.map((rank) => comm.irecv(parts[rank], rank, 0));
    const sends = otherRanks.map((rank) => comm.isend(part, rank, 0));
    parts[comm.rank].set(part);
    waitAll([...receives, ...sends]);
    this.matrix.multiply(this.wholeVector, product);
    comm.phase(0);
  }

  private dot(a: Float64Array, b: Float64Array): number {
    let sum = 0;
    for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
    this.total[0] = sum;
    this.comm.allreduce(this.total, this.total, SUM);
    return this.total[0];
  }
}

/** out = a + scale b */
function addScaled(out: Float64Array, a: Float64Array, scale: number, b: Float64Array): void {
  for (let i = 0; i < out.length; i++) out[i] = a[i] + scale * b[i];
}
