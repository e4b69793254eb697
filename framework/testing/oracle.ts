import type { TypedArray } from '../base/views.js';

type Value = number | bigint;
type Scalar = (a: number, b: number) => Value;

const isBig = (value: Value): boolean => typeof value === 'bigint';
const truth = (like: Value, holds: boolean): Value => (isBig(like) ? BigInt(holds) : Number(holds));

/** The operands are typed as numbers, and each expression holds for bigints too. */
const SCALARS: Record<string, Scalar> = {
  SUM: (a, b) => a + b,
  PROD: (a, b) => a * b,
  MIN: (a, b) => (isBig(a) ? (a < b ? a : b) : Math.min(a, b)),
  MAX: (a, b) => (isBig(a) ? (a > b ? a : b) : Math.max(a, b)),
  BAND: (a, b) => a & b,
  BOR: (a, b) => a | b,
  BXOR: (a, b) => a ^ b,
  LAND: (a, b) => truth(a, Boolean(a) && Boolean(b)),
  LOR: (a, b) => truth(a, Boolean(a) || Boolean(b)),
  LXOR: (a, b) => truth(a, Boolean(a) !== Boolean(b)),
};

function combinePairs(name: string, left: TypedArray, right: TypedArray): void {
  const beats = (a: Value, b: Value): boolean =>
    (Number.isNaN(a) && !Number.isNaN(b)) || (name === 'MINLOC' ? a < b : a > b);
  for (let i = 0; i < right.length; i += 2) {
    const rightWins =
      beats(right[i], left[i]) || (!beats(left[i], right[i]) && right[i + 1] < left[i + 1]);
    if (!rightWins) [right[i], right[i + 1]] = [left[i], left[i + 1]];
  }
}

/** A built-in operator as a plain loop, which leaves `left ∘ right` in `right`. */
export function combineSerially(name: string, left: TypedArray, right: TypedArray): void {
  if (name.endsWith('LOC')) return combinePairs(name, left, right);
  // A product of 32-bit integers can exceed what a double holds exactly.
  const is32Bit = right instanceof Int32Array || right instanceof Uint32Array;
  const scalar = name === 'PROD' && is32Bit ? Math.imul : SCALARS[name];
  for (let i = 0; i < right.length; i++) right[i] = scalar(left[i] as number, right[i] as number);
}

/** The product of 2x2 matrices modulo 2^32, which is exact, associative and not commutative. */
export function multiplyMatrices(left: Int32Array, right: Int32Array): void {
  if (right.length % 4 !== 0) throw new Error(`a matrix was split: ${right.length} elements`);
  for (let i = 0; i < right.length; i += 4) {
    for (let column = i; column < i + 2; column++) {
      const [top, bottom] = [right[column], right[column + 2]];
      right[column] = Math.imul(left[i], top) + Math.imul(left[i + 1], bottom);
      right[column + 2] = Math.imul(left[i + 2], top) + Math.imul(left[i + 3], bottom);
    }
  }
}
