import { types } from 'node:util';
import { ANY_SOURCE, ANY_TAG, MAX_TAG, PROC_NULL } from '../base/constants.js';
import { MpiError, show } from '../base/errors.js';
import { isDetached, lengthOf, type TypedArray, typeNameOf } from '../base/views.js';
import { type Elements, Strided } from '../memory/strided.js';
import { Op } from './operators.js';
import { type StridedView, toRead, toWrite } from './strided-view.js';

// Each check is small enough to be inlined; the errors are built apart from it.

/** A range of memory, which point-to-point calls take as they do a `StridedView`. */
export type MessageBuffer = TypedArray | DataView | ArrayBufferLike;

export function checkArray(value: unknown, role: string): TypedArray {
  if (typeNameOf(value) === undefined) throw notAnArray(value, role);
  const array = value as TypedArray;
  if (lengthOf(array) === 0 && isDetached(array)) throw detached(role);
  return array;
}

export function checkMessageBuffer(value: unknown, role: string): TypedArray {
  return checkArray(typeNameOf(value) === undefined ? asBytes(value, role) : value, role);
}

/** What a point-to-point call sends from or receives into. */
export type Payload = MessageBuffer | StridedView;

/** A buffer for each peer. `undefined` stands for an empty one. */
export type Views = readonly (Payload | undefined)[];

export function checkOutgoing(value: unknown, role: string): Elements {
  const data = toRead(value, role);
  return data instanceof Strided ? data : checkMessageBuffer(data, role);
}

export function checkIncoming(value: unknown, role: string): Elements {
  const data = toWrite(value, role);
  return data instanceof Strided ? data : checkMessageBuffer(data, role);
}

function asBytes(value: unknown, role: string): unknown {
  try {
    if (ArrayBuffer.isView(value)) {
      return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
    }
    if (types.isAnyArrayBuffer(value)) {
      return new Uint8Array(value, 0, value.byteLength);
    }
  } catch {
    throw detached(role);
  }
  return value;
}

function notAnArray(value: unknown, role: string): MpiError {
  return new MpiError('ERR_BUFFER', {
    problem: `${role} is ${show(value)}, which is not a typed array`,
    remedy: 'Use a Float64Array or the like, or comm.values for any JavaScript value.',
  });
}

function detached(role: string): MpiError {
  const problem = `${role} has been transferred, detached or shrunk`;
  return new MpiError('ERR_BUFFER', { problem });
}

export function isRank(value: number, size: number): boolean {
  return typeof value === 'number' && (value | 0) === value && value >= 0 && value < size;
}

function isTag(value: number): boolean {
  return typeof value === 'number' && (value | 0) === value && value >= 0;
}

export function checkDestination(dest: number, tag: number, size: number): void {
  if (!isRank(dest, size) && dest !== PROC_NULL) throw notARank('ERR_RANK', 'dest', dest, size);
  if (!isTag(tag)) throw notATag(tag);
}

export function checkSource(source: number, tag: number, size: number): void {
  if (!isRank(source, size) && source !== ANY_SOURCE && source !== PROC_NULL) {
    throw notARank('ERR_RANK', 'source', source, size);
  }
  if (!isTag(tag) && tag !== ANY_TAG) throw notATag(tag);
}

export function checkRoot(root: number, size: number): void {
  if (!isRank(root, size)) throw notARank('ERR_ROOT', 'root', root, size);
}

export function notARank(
  code: 'ERR_RANK' | 'ERR_ROOT',
  role: string,
  value: unknown,
  size: number,
): MpiError {
  const problem = `${role} is ${show(value)}, but the ranks of this communicator are 0 to ${size - 1}`;
  return new MpiError(code, { problem });
}

function notATag(value: unknown): MpiError {
  const problem = `the tag is ${show(value)}, not an integer from 0 to ${MAX_TAG}`;
  return new MpiError('ERR_TAG', { problem });
}

export function checkOp(op: Op, array: TypedArray): void {
  if (!(op instanceof Op) || !op.accepts(typeNameOf(array)!) || lengthOf(array) % op.width !== 0) {
    throw unfitOp(op, array);
  }
}

function unfitOp(op: unknown, array: TypedArray): MpiError {
  if (!(op instanceof Op)) {
    const remedy = 'Use SUM or another built-in operator, or wrap a function with defineOp.';
    return new MpiError('ERR_OP', { problem: `${show(op)} is not an operator`, remedy });
  }
  if (!op.accepts(typeNameOf(array)!)) {
    const problem = `${op.name} is defined on integer arrays, not on a ${typeNameOf(array)}`;
    return new MpiError('ERR_OP', { problem });
  }
  return new MpiError('ERR_COUNT', {
    problem: `${op.name} takes groups of ${op.width} elements, and the length is ${array.length}`,
  });
}

/** Checks an array that must have the type of `model`. */
export function checkSameType(value: unknown, role: string, model: TypedArray): TypedArray {
  const array = checkArray(value, role);
  if (typeNameOf(array) !== typeNameOf(model)) throw typesDiffer(array, role, model);
  return array;
}

function typesDiffer(array: TypedArray, role: string, model: TypedArray): MpiError {
  const problem = `${role} is a ${typeNameOf(array)}, but the other is a ${typeNameOf(model)}`;
  return new MpiError('ERR_BUFFER', { problem });
}

export function checkLength(array: TypedArray, role: string, length: number): void {
  if (lengthOf(array) !== length) throw wrongLength(array, role, length);
}

function wrongLength(array: TypedArray, role: string, length: number): MpiError {
  const problem = `${role} has ${array.length} elements, and this call needs ${length}`;
  return new MpiError('ERR_COUNT', { problem });
}
