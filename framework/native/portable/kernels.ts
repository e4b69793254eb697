// The reduction loops of src/kernel_loops.c, with the same bits. A store into a typed array wraps,
// clamps or rounds as C does there. The common loops are written out, since V8 optimizes one that
// calls a parameter for all its uses together.
import { classNamed } from '../../base/views.js';
import type { Operand } from '../entries.js';
import { KERNEL_OPERATORS, KERNEL_TYPES } from '../kernel-names.js';
import { bytesIn, viewOf } from './ranges.js';

/** Any typed array. The operators of the integer loops mean the same for a `bigint`. */
type Cells = Float64Array;
type Loop = (left: Cells, right: Cells, out: Cells) => void;

/** Which NaN the hardware gives depends on the order of the operands. */
const oneNaN = (value: number): number => (value === value ? value : NaN);

const FLOAT_LOOPS: Record<string, Loop> = {
  SUM(left, right, out) {
    for (let i = 0; i < out.length; i++) out[i] = oneNaN(left[i] + right[i]);
  },
  PROD(left, right, out) {
    for (let i = 0; i < out.length; i++) out[i] = oneNaN(left[i] * right[i]);
  },
  MIN(left, right, out) {
    for (let i = 0; i < out.length; i++) out[i] = oneNaN(Math.min(left[i], right[i]));
  },
  MAX(left, right, out) {
    for (let i = 0; i < out.length; i++) out[i] = oneNaN(Math.max(left[i], right[i]));
  },
};

function elementwise(apply: (a: number, b: number) => number): Loop {
  return (left, right, out) => {
    for (let i = 0; i < out.length; i++) out[i] = apply(left[i], right[i]);
  };
}

function logical(apply: (a: boolean, b: boolean) => boolean): Loop {
  // Any typed array stores a boolean as 0 or 1.
  return elementwise((a, b) => apply(Boolean(a), Boolean(b)) as unknown as number);
}

/** Of (value, index) pairs the better value wins, NaN beats all, and a tie goes to the lower index. */
function pairwise(beats: (a: number, b: number) => boolean): Loop {
  const wins = (a: number, b: number): boolean => beats(a, b) || (a !== a && b === b);
  return (left, right, out) => {
    // A NaN would not keep its bits as a number.
    const [fromLeft, fromRight, to] = [left, right, out].map((cells) =>
      bytesIn(cells, 0, cells.byteLength),
    );
    const size = out.BYTES_PER_ELEMENT;
    for (let i = 0; i + 1 < out.length; i += 2) {
      const isTie = !wins(left[i], right[i]) && right[i + 1] < left[i + 1];
      const winner = isTie || wins(right[i], left[i]) ? fromRight : fromLeft;
      for (let at = i * size; at < (i + 2) * size; at++) to[at] = winner[at];
    }
  };
}

const LOOPS: Record<string, Loop> = {
  SUM(left, right, out) {
    for (let i = 0; i < out.length; i++) out[i] = left[i] + right[i];
  },
  MIN(left, right, out) {
    for (let i = 0; i < out.length; i++) out[i] = right[i] < left[i] ? right[i] : left[i];
  },
  MAX(left, right, out) {
    for (let i = 0; i < out.length; i++) out[i] = right[i] > left[i] ? right[i] : left[i];
  },
  PROD: elementwise((a, b) => a * b),
  BAND: elementwise((a, b) => a & b),
  BOR: elementwise((a, b) => a | b),
  BXOR: elementwise((a, b) => a ^ b),
  LAND: logical((a, b) => a && b),
  LOR: logical((a, b) => a || b),
  LXOR: logical((a, b) => a !== b),
  MINLOC: pairwise((a, b) => a < b),
  MAXLOC: pairwise((a, b) => a > b),
};

function loopFor(type: string, operator: string): Loop {
  if (type.startsWith('Float')) return FLOAT_LOOPS[operator] ?? LOOPS[operator];
  // A double does not hold such a product.
  return operator === 'PROD' && type.endsWith('32Array') ? elementwise(Math.imul) : LOOPS[operator];
}

const KERNELS = KERNEL_TYPES.map((type) => ({
  type: classNamed(type),
  loops: KERNEL_OPERATORS.map((operator) => loopFor(type, operator)),
}));

export function combineRange(
  id: number,
  left: Operand,
  leftAt: number,
  right: Operand,
  rightAt: number,
  out: Operand,
  outAt: number,
  bytes: number,
): void {
  if (bytes === 0) return;
  const { type, loops } = KERNELS[(id >> 8) & 0xff];
  const cellsOf = (operand: Operand, at: number): Cells => {
    const { buffer, byteOffset } = viewOf(operand, at, bytes);
    return new type(
      buffer as ArrayBuffer,
      byteOffset + at,
      bytes / type.BYTES_PER_ELEMENT,
    ) as Cells;
  };
  loops[id & 0xff](cellsOf(left, leftAt), cellsOf(right, rightAt), cellsOf(out, outAt));
}
