/** A problem size of the CG kernel in Bailey et al., "The NAS Parallel Benchmarks". */
export interface ProblemClass {
  /** The matrix has this many rows and columns. */
  readonly order: number;
  /** The random entries in each of the vectors from which the matrix is built. */
  readonly nonzeros: number;
  readonly iterations: number;
  readonly shift: number;
  /** The published result. */
  readonly zeta: number;
}

export const CLASSES: Readonly<Record<string, ProblemClass>> = {
  S: { order: 1400, nonzeros: 7, iterations: 15, shift: 10, zeta: 8.5971775078648 },
  W: { order: 7000, nonzeros: 8, iterations: 15, shift: 12, zeta: 10.362595087124 },
  A: { order: 14000, nonzeros: 11, iterations: 15, shift: 20, zeta: 17.130235054029 },
};

const TOLERANCE = 1e-10;

export function isVerified(problem: ProblemClass, zeta: number): boolean {
  return Math.abs(zeta - problem.zeta) <= TOLERANCE;
}
