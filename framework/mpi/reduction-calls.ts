// Each function checks the arguments of one reduction and hands them to the algorithm that its
// dispatch selects. A blocking call and its non-blocking form differ only in that dispatch.
import { MpiError } from '../base/errors.js';
import {
  apartFrom,
  byteLengthOf,
  copyElements,
  elementBytesOf,
  lengthOf,
  slice,
  type TypedArray,
} from '../base/views.js';
import type { DispatchOf } from '../coll/table.js';
import { checkArray, checkLength, checkOp, checkRoot, checkSameType } from './checks.js';
import type { Op } from './operators.js';

export const SEND = 'the send buffer';
export const RECEIVE = 'the receive buffer';

/** The calling rank's place in its communicator. */
export interface Place {
  readonly rank: number;
  readonly size: number;
}

const enum Limit {
  /** V8 keeps arrays up to this size in its heap, where asking for their buffer is slow. */
  Tiny = 64,
}

export function reduce<Result>(
  dispatch: DispatchOf<'reduce', Result>,
  { rank, size }: Place,
  send: TypedArray,
  recv: unknown,
  op: Op,
  root: number,
): Result {
  checkOp(op, checkArray(send, SEND));
  checkRoot(root, size);
  const result = rank === root ? checkResult(recv, send) : undefined;
  const operand = result === undefined ? send : operandFor(send, result);
  return dispatch.select(byteLengthOf(send), op, elementBytesOf(send))(operand, result, op, root);
}

export function allreduce<Result>(
  dispatch: DispatchOf<'allreduce', Result>,
  send: TypedArray,
  recv: TypedArray,
  op: Op,
): Result {
  checkOp(op, checkArray(send, SEND));
  checkResult(recv, send);
  const bytes = byteLengthOf(send);
  const run = dispatch.select(bytes, op, elementBytesOf(send));
  if (bytes > Limit.Tiny || dispatch.isRehearsal) return run(operandFor(send, recv), recv, op);
  // Working in place is quicker than finding out whether two tiny arrays overlap.
  if (send !== recv) copyElements(recv, 0, send);
  return run(recv, recv, op);
}

export function reduceScatter<Result>(
  dispatch: DispatchOf<'reduceScatter', Result>,
  { size }: Place,
  send: TypedArray,
  recv: TypedArray,
  op: Op,
): Result {
  checkOp(op, checkArray(send, SEND));
  const block = recv === send ? slice(send, 0, blockLengthOf(send, SEND, size)) : recv;
  checkSameType(block, RECEIVE, send);
  checkLength(send, SEND, lengthOf(block) * size);
  checkOp(op, block);
  const run = dispatch.select(byteLengthOf(block), op, elementBytesOf(send));
  return run(apartFrom(send, block), block, op);
}

export function prefix<Result>(
  dispatch: DispatchOf<'scan' | 'exscan', Result>,
  send: TypedArray,
  recv: TypedArray,
  op: Op,
): Result {
  checkOp(op, checkArray(send, SEND));
  checkResult(recv, send);
  const run = dispatch.select(byteLengthOf(send), op, elementBytesOf(send));
  return run(operandFor(send, recv), recv, op);
}

/** The length of one rank's block in an array that holds one for each. */
export function blockLengthOf(array: TypedArray, role: string, size: number): number {
  if (array.length % size === 0) return array.length / size;
  const problem = `${role} has ${array.length} elements, which ${size} ranks cannot share evenly`;
  throw new MpiError('ERR_COUNT', { problem });
}

function checkResult(recv: unknown, send: TypedArray): TypedArray {
  const result = checkSameType(recv, RECEIVE, send);
  checkLength(result, RECEIVE, lengthOf(send));
  return result;
}

/** Algorithms may assume that the operand is the result array itself, or does not overlap it. */
function operandFor(send: TypedArray, recv: TypedArray): TypedArray {
  return send === recv ? send : apartFrom(send, recv);
}
