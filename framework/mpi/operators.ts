import type { Reduction } from '../coll/contract.js';
import { Scratch } from '../coll/scratch.js';
import { copyElements, lengthOf, overlaps, type TypedArray, typeNameOf } from '../memory/views.js';
import { native } from '../native/binding.js';
import { KERNEL_OPERATORS, KERNEL_TYPES, kernelId } from '../native/kernels.js';
import { MpiError, show } from './errors.js';

/** A reduction operator: one of those below, or a result of `defineOp`. */
export abstract class Op implements Reduction {
  /** @internal */
  constructor(
    readonly name: string,
    readonly commutative: boolean,
    /** The number of elements that form one operand. */
    readonly width: number,
  ) {}

  /** @internal Whether it is defined on arrays of this type. */
  abstract accepts(typeName: string): boolean;

  /** `out = left ∘ right`, for arrays of one type and length. `out` may be either input. */
  abstract combine(left: TypedArray, right: TypedArray, out: TypedArray): void;
}

const enum Limit {
  /** Up to this length a loop in JavaScript beats the call into the addon. */
  Loop = 16,
}

const enum Operator {
  Sum = 0,
  Min = 2,
  Max = 3,
}

const KERNEL_TYPE_INDEXES = new Map(KERNEL_TYPES.map((name, index) => [name, index]));

class BuiltInOp extends Op {
  private readonly operator: Operator;

  constructor(
    name: string,
    private readonly integersOnly = false,
    width = 1,
  ) {
    super(name, true, width);
    this.operator = KERNEL_OPERATORS.indexOf(name);
  }

  accepts(typeName: string): boolean {
    return !this.integersOnly || !typeName.startsWith('Float');
  }

  combine(left: TypedArray, right: TypedArray, out: TypedArray): void {
    const typeName = typeNameOf(out) as string;
    if (typeName === 'Float64Array' && (out as Float64Array).length <= Limit.Loop) {
      if (this.combineFew(left as Float64Array, right as Float64Array, out as Float64Array)) return;
    }
    const type = KERNEL_TYPE_INDEXES.get(typeName);
    if (type === undefined) return this.combineWidened(left, right, out);
    native().combine(kernelId(this.operator, type), left, right, out);
  }

  private combineFew(left: Float64Array, right: Float64Array, out: Float64Array): boolean {
    const { operator } = this;
    if (operator !== Operator.Sum && operator !== Operator.Min && operator !== Operator.Max) {
      return false;
    }
    for (let i = 0; i < out.length; i++) {
      const a = left[i];
      const b = right[i];
      const result =
        operator === Operator.Sum
          ? a + b
          : operator === Operator.Min
            ? Math.min(a, b)
            : Math.max(a, b);
      // One NaN only, as in the kernels, so that all ranks get the same bits.
      out[i] = result === result ? result : NaN;
    }
    return true;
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
    super(apply.name || 'the user-defined operator', commutative, width);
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

export const SUM: Op = new BuiltInOp('SUM');
export const PROD: Op = new BuiltInOp('PROD');
export const MIN: Op = new BuiltInOp('MIN');
export const MAX: Op = new BuiltInOp('MAX');
export const BAND: Op = new BuiltInOp('BAND', true);
export const BOR: Op = new BuiltInOp('BOR', true);
export const BXOR: Op = new BuiltInOp('BXOR', true);
export const LAND: Op = new BuiltInOp('LAND', true);
export const LOR: Op = new BuiltInOp('LOR', true);
export const LXOR: Op = new BuiltInOp('LXOR', true);
/** On (value, index) pairs: the least value, with the lowest index at which it occurs. */
export const MINLOC: Op = new BuiltInOp('MINLOC', false, 2);
/** On (value, index) pairs: the greatest value, with the lowest index at which it occurs. */
export const MAXLOC: Op = new BuiltInOp('MAXLOC', false, 2);
