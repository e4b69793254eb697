import { Operation } from '../base/operations.js';
import type { TypedArray } from '../base/views.js';
import { CollectiveCalls } from './collective-calls.js';
import { type Op, SUM } from './operators.js';
import type { Request } from './request.js';

/**
 * The part of a communicator that combines the ranks' arrays, in rank order. The same array as
 * `send` and `recv` means in place. Each call has a non-blocking form, which begins with `i`.
 */
export abstract class Reductions extends CollectiveCalls {
  /** The result goes to `recv` on the root. */
  reduce<T extends TypedArray>(send: T, recv: T | undefined, op: Op = SUM, root: number = 0): void {
    this.run(Operation.Reduce, send, recv, op, root);
  }

  ireduce<T extends TypedArray>(
    send: T,
    recv: T | undefined,
    op: Op = SUM,
    root: number = 0,
  ): Request {
    return this.start(Operation.Reduce, send, recv, op, root);
  }

  /** The result goes to `recv` on every rank. */
  allreduce<T extends TypedArray>(send: T, recv: T, op: Op = SUM): void {
    this.run(Operation.Allreduce, send, recv, op);
  }

  iallreduce<T extends TypedArray>(send: T, recv: T, op: Op = SUM): Request {
    return this.start(Operation.Allreduce, send, recv, op);
  }

  /** Rank i gets block i of the result. In place, that block ends at the start of the array. */
  reduceScatter<T extends TypedArray>(send: T, recv: T, op: Op = SUM): void {
    this.run(Operation.ReduceScatter, send, recv, op);
  }

  ireduceScatter<T extends TypedArray>(send: T, recv: T, op: Op = SUM): Request {
    return this.start(Operation.ReduceScatter, send, recv, op);
  }

  /** Rank i gets the reduction over ranks 0 to i. */
  scan<T extends TypedArray>(send: T, recv: T, op: Op = SUM): void {
    this.run(Operation.Scan, send, recv, op);
  }

  iscan<T extends TypedArray>(send: T, recv: T, op: Op = SUM): Request {
    return this.start(Operation.Scan, send, recv, op);
  }

  /** Rank i gets the reduction over ranks 0 to i - 1. On rank 0, `recv` is left as it is. */
  exscan<T extends TypedArray>(send: T, recv: T, op: Op = SUM): void {
    this.run(Operation.Exscan, send, recv, op);
  }

  iexscan<T extends TypedArray>(send: T, recv: T, op: Op = SUM): Request {
    return this.start(Operation.Exscan, send, recv, op);
  }
}
