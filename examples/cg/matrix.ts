// The benchmark's matrix is a weighted sum of the outer products v vᵀ of sparse random vectors,
// plus a constant on the diagonal.
import type { ProblemClass } from './classes.js';
import { nasRandom } from './random.js';
import { SparseRows } from './sparse-rows.js';

/** The weights fall geometrically from 1 to this, which also bounds the unshifted eigenvalues. */
const RECIPROCAL_CONDITION = 0.1;

/** Values by position. */
type SparseVector = Map<number, number>;

interface Term {
  readonly weight: number;
  readonly vector: SparseVector;
}

/** Builds `count` rows from `first`. Every rank draws the same numbers, so no message is needed. */
export function generateRows(problem: ProblemClass, first: number, count: number): SparseRows {
  const termsOfRow = Array.from({ length: count }, (): Term[] => []);
  for (const term of randomTerms(problem)) {
    for (const row of term.vector.keys()) {
      if (row >= first && row < first + count) termsOfRow[row - first].push(term);
    }
  }
  const diagonal = RECIPROCAL_CONDITION - problem.shift;
  return new SparseRows(count, (index) => sumRow(first + index, termsOfRow[index], diagonal));
}

function sumRow(row: number, terms: readonly Term[], diagonal: number): SparseVector {
  const entries: SparseVector = new Map([[row, diagonal]]);
  for (const { weight, vector } of terms) {
    const scale = weight * vector.get(row)!;
    for (const [column, value] of vector) {
      entries.set(column, (entries.get(column) ?? 0) + scale * value);
    }
  }
  return entries;
}

function* randomTerms({ order, nonzeros }: ProblemClass): Generator<Term> {
  const random = nasRandom();
  // The published results rest on the exact order of draws, in which the first is not used.
  random();
  const powerOfTwo = 2 ** Math.ceil(Math.log2(order));
  for (let index = 0; index < order; index++) {
    const vector: SparseVector = new Map();
    while (vector.size < nonzeros) {
      const value = random();
      const position = Math.floor(random() * powerOfTwo);
      if (position < order && !vector.has(position)) vector.set(position, value);
    }
    vector.set(index, 0.5);
    yield { weight: RECIPROCAL_CONDITION ** (index / order), vector };
  }
}
