import type { CollTable, Dispatches } from '../coll/table.js';
import {
  apartFrom,
  byteLengthOf,
  copyElements,
  elementBytesOf,
  lengthOf,
  slice,
  type TypedArray,
} from '../memory/views.js';
import type { Group } from '../pml/contract.js';
import type { Runtime } from '../runtime/runtime.js';
import { checkArray, checkLength, checkOp, checkRoot, checkSameType } from './checks.js';
import { MpiError } from './errors.js';
import { type Op, SUM } from './operators.js';
import { PointToPoint } from './point-to-point.js';

export const SEND = 'the send buffer';
export const RECEIVE = 'the receive buffer';

const enum Limit {
  /** V8 keeps arrays up to this size in its heap, where asking for their buffer is slow. */
  Tiny = 64,
}

/**
 * The part of a communicator that combines the ranks' arrays, in rank order. The same array as
 * `send` and `recv` means in place.
 */
export abstract class Reductions extends PointToPoint {
  /** @internal */
  protected readonly table: CollTable;
  /** @internal */
  protected readonly coll: Dispatches;

  /** @internal */
  constructor(runtime: Runtime, group: Group, context: number) {
    super(runtime, group, context);
    this.table = runtime.coll.tableFor(runtime.pml.channel(context + 1, group), group);
    this.coll = this.table.dispatches;
  }

  /** The result goes to `recv` on the root. */
  reduce<T extends TypedArray>(send: T, recv: T | undefined, op: Op = SUM, root: number = 0): void {
    this.checkOperand(send, op);
    checkRoot(root, this.size);
    const result = this.rank === root ? checkResult(recv, send) : undefined;
    const operand = result === undefined ? send : operandFor(send, result);
    this.coll.reduce.select(byteLengthOf(send), op, elementBytesOf(send))(
      operand,
      result,
      op,
      root,
    );
  }

  /** The result goes to `recv` on every rank. */
  allreduce<T extends TypedArray>(send: T, recv: T, op: Op = SUM): void {
    this.checkOperand(send, op);
    checkResult(recv, send);
    const bytes = byteLengthOf(send);
    const run = this.coll.allreduce.select(bytes, op, elementBytesOf(send));
    if (bytes > Limit.Tiny) return run(operandFor(send, recv), recv, op);
    // Working in place is quicker than finding out whether two tiny arrays overlap.
    if (send !== recv) copyElements(recv, 0, send);
    run(recv, recv, op);
  }

  /** Rank i gets block i of the result. In place, that block ends at the start of the array. */
  reduceScatter<T extends TypedArray>(send: T, recv: T, op: Op = SUM): void {
    this.checkOperand(send, op);
    const block = recv === send ? slice(send, 0, this.blockLengthOf(send, SEND)) : recv;
    checkSameType(block, RECEIVE, send);
    checkLength(send, SEND, lengthOf(block) * this.size);
    checkOp(op, block);
    const run = this.coll.reduceScatter.select(byteLengthOf(block), op, elementBytesOf(send));
    run(apartFrom(send, block), block, op);
  }

  /** Rank i gets the reduction over ranks 0 to i. */
  scan<T extends TypedArray>(send: T, recv: T, op: Op = SUM): void {
    this.prefix('scan', send, recv, op);
  }

  /** Rank i gets the reduction over ranks 0 to i - 1. On rank 0, `recv` is left as it is. */
  exscan<T extends TypedArray>(send: T, recv: T, op: Op = SUM): void {
    this.prefix('exscan', send, recv, op);
  }

  /** @internal The length of one rank's block in an array that holds one for each. */
  protected blockLengthOf(array: TypedArray, role: string): number {
    if (array.length % this.size === 0) return array.length / this.size;
    const problem = `${role} has ${array.length} elements, which ${this.size} ranks cannot share evenly`;
    throw new MpiError('ERR_COUNT', { problem });
  }

  private prefix(kind: 'scan' | 'exscan', send: TypedArray, recv: TypedArray, op: Op): void {
    this.checkOperand(send, op);
    checkResult(recv, send);
    const run = this.coll[kind].select(byteLengthOf(send), op, elementBytesOf(send));
    run(operandFor(send, recv), recv, op);
  }

  private checkOperand(send: TypedArray, op: Op): void {
    this.checkUsable();
    checkOp(op, checkArray(send, SEND));
  }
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
