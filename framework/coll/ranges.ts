import {
  bufferOf,
  byteLengthOf,
  byteOffsetOf,
  classOf,
  elementBytesOf,
  type TypedArray,
} from '../base/views.js';
import { copyBytes } from '../memory/copy.js';
import type { Operand } from '../native/binding.js';

/** The size of one operand of `op` in an array like `model`: the unit that must not be split. */
export function operandBytes(op: { readonly width: number }, model: TypedArray): number {
  return op.width * elementBytesOf(model);
}

/** The most of `bytes` that whole operands of `unit` bytes can fill. */
export function wholeOperands(bytes: number, unit: number): number {
  return bytes - (bytes % unit);
}

/**
 * The offset of slice `index` when `bytes` are cut into `parts` nearly equal slices of whole
 * operands. It ends where the next starts, and may be empty.
 */
export function sliceStart(bytes: number, unit: number, parts: number, index: number): number {
  return Math.floor(((bytes / unit) * index) / parts) * unit;
}

/** A range of bytes as an array of `model`'s type. JavaScript sees a window only as a copy. */
export function viewOfRange(
  model: TypedArray,
  operand: Operand,
  at: number,
  bytes: number,
): TypedArray {
  const type = classOf(model);
  if (typeof operand === 'number') {
    const copy = new type(bytes / type.BYTES_PER_ELEMENT);
    copyBytes(copy, 0, operand, at, bytes);
    return copy;
  }
  const array = operand as TypedArray;
  if (at < 0 || at + bytes > byteLengthOf(array)) {
    throw new RangeError('the range lies outside the buffer');
  }
  return new type(bufferOf(array), byteOffsetOf(array) + at, bytes / type.BYTES_PER_ELEMENT);
}
