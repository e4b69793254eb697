import { MpiError, show } from '../base/errors.js';
import {
  byteLengthOf,
  copyElements,
  lengthOf,
  overlaps,
  type TypedArray,
  typeNameOf,
} from '../base/views.js';
import type { Reduction } from '../coll/collectives.js';
import { viewOfRange } from '../coll/ranges.js';
import { Scratch } from '../coll/scratch.js';
import { copyBytes } from '../memory/copy.js';
import { native, type Operand } from '../native/binding.js';
import { KERNEL_OPERATORS, KERNEL_TYPES, kernelId, NO_KERNEL } from '../native/kernels.js';

/** A reduction operator: a built-in one such as `SUM`, or a result of `defineOp`. */
export abstract class Op implements Reduction {
  /** @internal */
  declare readonly kernel: number;

  /** @internal */
  constructor(
    readonly name: string,
    readonly isBuiltIn: boolean,
    readonly commutative: boolean,
    /** The number of elements that form one operand. */
    readonly width: number,
  ) {
    // Not enumerable, so that a copy of an operator's fields does not pass for one.
    const value = isBuiltIn ? KERNEL_OPERATORS.indexOf(name) : NO_KERNEL;
    Object.defineProperty(this, 'kernel', { value });
  }

  /** @internal The text of a user's function, by which ranks can compare operators. */
  get source(): string {
    return '';
  }

  /** @internal Whether it is defined on arrays of this type. */
  abstract accepts(typeName: string): boolean;

  /** `out = left ∘ right`, for arrays of one type and length. `out` may be either input. */
  abstract combine(left: TypedArray, right: TypedArray, out: TypedArray): void;

  /** The same on ranges of bytes, for the algorithms of components. */
  combineRange(
    model: TypedArray,
    left: Operand,
    leftAt: number,
    right: Operand,
    rightAt: number,
    out: Operand,
    outAt: number,
    bytes: number,
  ): void {
    const result = viewOfRange(model, out, outAt, bytes);
    this.combine(
      viewOfRange(model, left, leftAt, bytes),
      viewOfRange(model, right, rightAt, bytes),
      result,
    );
    if (typeof out === 'number') copyBytes(out, outAt, result, 0, bytes);
  }
}

const enum Limit {
  /** Up to this size a loop in JavaScript beats the call into the addon. */
  LoopBytes = 128,
  Offset = 0x7fffffff,
}

const enum Operator {
  Sum = 0,
  Min = 2,
  Max = 3,
}

const KERNEL_TYPE_INDEXES = new Map(KERNEL_TYPES.map((name, index) => [name, index]));

function isDoubles(operand: Operand): operand is Float64Array {
  return typeNameOf(operand) === 'Float64Array';
}

function isWords(operand: Operand): operand is Int32Array {
  return typeNameOf(operand) === 'Int32Array';
}

// One function for each type, so that V8 keeps integer arithmetic for integers.

function applyToDoubles(operator: Operator, a: number, b: number): number {
  if (operator === Operator.Sum) return a + b;
  return operator === Operator.Min ? Math.min(a, b) : Math.max(a, b);
}

function applyToWords(operator: Operator, a: number, b: number): number {
  if (operator === Operator.Sum) return (a + b) | 0;
  return operator === Operator.Min ? Math.min(a, b) : Math.max(a, b);
}

class BuiltInOp extends Op {
  constructor(
    name: string,
    private readonly integersOnly = false,
    width = 1,
  ) {
    super(name, true, true, width);
  }

  accepts(typeName: string): boolean {
    return !this.integersOnly || !typeName.startsWith('Float');
  }

  combine(left: TypedArray, right: TypedArray, out: TypedArray): void {
    const typeName = typeNameOf(out) as string;
    if (this.combineFew(typeName, left, 0, right, 0, out, 0, byteLengthOf(out))) return;
    const type = KERNEL_TYPE_INDEXES.get(typeName);
    if (type === undefined) return this.combineWidened(left, right, out);
    native().combine(kernelId(this.kernel, type), left, right, out);
  }

  /** @internal */
  override combineRange(
    model: TypedArray,
    left: Operand,
    leftAt: number,
    right: Operand,
    rightAt: number,
    out: Operand,
    outAt: number,
    bytes: number,
  ): void {
    const typeName = typeNameOf(model) as string;
    if (this.combineFew(typeName, left, leftAt, right, rightAt, out, outAt, bytes)) return;
    const type = KERNEL_TYPE_INDEXES.get(typeName);
    if (type === undefined) {
      return super.combineRange(model, left, leftAt, right, rightAt, out, outAt, bytes);
    }
    const id = kernelId(this.kernel, type);
    native().combineRange(id, left, leftAt, right, rightAt, out, outAt, bytes);
  }

  /** Does the commonest small cases without the addon, and returns whether this was one. */
  private combineFew(
    typeName: string,
    left: Operand,
    leftAt: number,
    right: Operand,
    rightAt: number,
    out: Operand,
    outAt: number,
    bytes: number,
  ): boolean {
    const operator: Operator = this.kernel;
    if (bytes > Limit.LoopBytes || leftAt + rightAt + outAt > Limit.Offset) return false;
    if (operator !== Operator.Sum && operator !== Operator.Min && operator !== Operator.Max) {
      return false;
    }
    if (typeName === 'Float64Array' && isDoubles(left) && isDoubles(right) && isDoubles(out)) {
      for (let i = 0; i < bytes >> 3; i++) {
        const result = applyToDoubles(operator, left[(leftAt >> 3) + i], right[(rightAt >> 3) + i]);
        // One NaN only, as in the kernels, so that all ranks get the same bits.
        out[(outAt >> 3) + i] = result === result ? result : NaN;
      }
      return true;
    }
    if (typeName === 'Int32Array' && isWords(left) && isWords(right) && isWords(out)) {
      for (let i = 0; i < bytes >> 2; i++) {
        out[(outAt >> 2) + i] = applyToWords(
          operator,
          left[(leftAt >> 2) + i],
          right[(rightAt >> 2) + i],
        );
      }
      return true;
    }
    return false;
  }

  /** For `Float16Array`, which has no kernel. Single precision holds its operands exactly. */
  private combineWidened(left: TypedArray, right: TypedArray, out: TypedArray): void {
    const wide = Float32Array.from(right as Float32Array);
    this.combine(Float32Array.from(left as Float32Array), wide, wide);
    copyElements(out, 0, wide);
  }
}

class UserOp extends Op {
  private readonly temporary = new Scratch();

  constructor(
    private readonly apply: (left: TypedArray, right: TypedArray) => void,
    commutative: boolean,
    width: number,
  ) {
    super(apply.name || 'the user-defined operator', false, commutative, width);
  }

  override get source(): string {
    return String(this.apply);
  }

  accepts(): boolean {
    return true;
  }

  combine(left: TypedArray, right: TypedArray, out: TypedArray): void {
    if (lengthOf(out) === 0) return;
    const result = overlaps(out, left) ? this.temporary.like(out) : out;
    if (result !== right) copyElements(result, 0, right);
    this.apply(left, result);
    if (result !== out) copyElements(out, 0, result);
  }
}

/** The options of `defineOp`. */
export interface OpOptions {
  /** True lets algorithms reorder the operands. Default: false. */
  readonly commutative?: boolean;
  /** The number of elements that form one operand, such as 4 for a 2x2 matrix. Default: 1. */
  readonly width?: number;
}

/**
 * Makes an operator from an associative function that leaves `left ∘ right` in `right`. It is handed
 * one or more whole operands at a time, and must neither change `left` nor keep either array.
 */
export function defineOp<T extends TypedArray = Float64Array>(
  apply: (left: T, right: T) => void,
  { commutative = false, width = 1 }: OpOptions = {},
): Op {
  if (typeof apply !== 'function') {
    throw new MpiError('ERR_OP', { problem: `defineOp needs a function, and got ${show(apply)}` });
  }
  if (!Number.isInteger(width) || width < 1) {
    throw new MpiError('ERR_OP', { problem: `width is ${show(width)}, not a positive integer` });
  }
  if (typeof commutative !== 'boolean') {
    throw new MpiError('ERR_OP', { problem: `commutative is ${show(commutative)}, not a boolean` });
  }
  return new UserOp(apply as (left: TypedArray, right: TypedArray) => void, commutative, width);
}

/** The sum. */
export const SUM: Op = new BuiltInOp('SUM');
/** The product. */
export const PROD: Op = new BuiltInOp('PROD');
/** The least value. */
export const MIN: Op = new BuiltInOp('MIN');
/** The greatest value. */
export const MAX: Op = new BuiltInOp('MAX');
/** Bitwise and, on integers. */
export const BAND: Op = new BuiltInOp('BAND', true);
/** Bitwise or, on integers. */
export const BOR: Op = new BuiltInOp('BOR', true);
/** Bitwise exclusive or, on integers. */
export const BXOR: Op = new BuiltInOp('BXOR', true);
/** Logical and, on integers. */
export const LAND: Op = new BuiltInOp('LAND', true);
/** Logical or, on integers. */
export const LOR: Op = new BuiltInOp('LOR', true);
/** Logical exclusive or, on integers. */
export const LXOR: Op = new BuiltInOp('LXOR', true);
/** On (value, index) pairs: the least value, with the lowest index at which it occurs. */
export const MINLOC: Op = new BuiltInOp('MINLOC', false, 2);
/** On (value, index) pairs: the greatest value, with the lowest index at which it occurs. */
export const MAXLOC: Op = new BuiltInOp('MAXLOC', false, 2);

export const BUILT_IN_OPERATORS = [
  SUM,
  PROD,
  MIN,
  MAX,
  BAND,
  BOR,
  BXOR,
  LAND,
  LOR,
  LXOR,
  MINLOC,
  MAXLOC,
];
