import { Operation } from '../base/operations.js';
import type { TypedArray } from '../base/views.js';
import type { Counts } from './counts.js';
import { DirectCalls } from './direct-calls.js';
import { REDUCE_SCATTERV } from './direct-plans.js';
import { type Op, SUM } from './operators.js';
import type { PersistentRequest } from './persistent.js';
import type { Request } from './request.js';
import type { Data } from './strided-view.js';

/**
 * The part of a communicator that combines the ranks' arrays, in rank order. The same array as
 * `send` and `recv` means in place. Each call has a non-blocking form, which begins with `i`, and a
 * persistent one, which ends with `Init`.
 */
export abstract class Reductions extends DirectCalls {
  /** The result goes to `recv` on the root. */
  reduce<T extends TypedArray>(
    send: Data<T>,
    recv: Data<T> | undefined,
    op: Op = SUM,
    root: number = 0,
  ): void {
    this.run(Operation.Reduce, send, recv, op, root);
  }

  ireduce<T extends TypedArray>(
    send: Data<T>,
    recv: Data<T> | undefined,
    op: Op = SUM,
    root: number = 0,
  ): Request {
    return this.start(Operation.Reduce, send, recv, op, root);
  }

  reduceInit<T extends TypedArray>(
    send: Data<T>,
    recv: Data<T> | undefined,
    op: Op = SUM,
    root: number = 0,
  ): PersistentRequest {
    return this.persist(Operation.Reduce, send, recv, op, root);
  }

  /** The result goes to `recv` on every rank. */
  allreduce<T extends TypedArray>(send: Data<T>, recv: Data<T>, op: Op = SUM): void {
    this.run(Operation.Allreduce, send, recv, op);
  }

  iallreduce<T extends TypedArray>(send: Data<T>, recv: Data<T>, op: Op = SUM): Request {
    return this.start(Operation.Allreduce, send, recv, op);
  }

  allreduceInit<T extends TypedArray>(
    send: Data<T>,
    recv: Data<T>,
    op: Op = SUM,
  ): PersistentRequest {
    return this.persist(Operation.Allreduce, send, recv, op);
  }

  /** Rank i gets block i of the result. In place, that block ends at the start of the array. */
  reduceScatter<T extends TypedArray>(send: Data<T>, recv: Data<T>, op: Op = SUM): void {
    this.run(Operation.ReduceScatter, send, recv, op);
  }

  ireduceScatter<T extends TypedArray>(send: Data<T>, recv: Data<T>, op: Op = SUM): Request {
    return this.start(Operation.ReduceScatter, send, recv, op);
  }

  reduceScatterInit<T extends TypedArray>(
    send: Data<T>,
    recv: Data<T>,
    op: Op = SUM,
  ): PersistentRequest {
    return this.persist(Operation.ReduceScatter, send, recv, op);
  }

  /** As `reduceScatter`, with blocks of any lengths. */
  reduceScatterv<T extends TypedArray>(
    send: Data<T>,
    recv: Data<T>,
    counts: Counts,
    op: Op = SUM,
  ): void {
    this.runDirect(REDUCE_SCATTERV, send, recv, counts, undefined, op);
  }

  ireduceScatterv<T extends TypedArray>(
    send: Data<T>,
    recv: Data<T>,
    counts: Counts,
    op: Op = SUM,
  ): Request {
    return this.startDirect(REDUCE_SCATTERV, send, recv, counts, undefined, op);
  }

  reduceScattervInit<T extends TypedArray>(
    send: Data<T>,
    recv: Data<T>,
    counts: Counts,
    op: Op = SUM,
  ): PersistentRequest {
    return this.persistDirect(REDUCE_SCATTERV, send, recv, counts, undefined, op);
  }

  /** Rank i gets the reduction over ranks 0 to i. */
  scan<T extends TypedArray>(send: Data<T>, recv: Data<T>, op: Op = SUM): void {
    this.run(Operation.Scan, send, recv, op);
  }

  iscan<T extends TypedArray>(send: Data<T>, recv: Data<T>, op: Op = SUM): Request {
    return this.start(Operation.Scan, send, recv, op);
  }

  scanInit<T extends TypedArray>(send: Data<T>, recv: Data<T>, op: Op = SUM): PersistentRequest {
    return this.persist(Operation.Scan, send, recv, op);
  }

  /** Rank i gets the reduction over ranks 0 to i - 1. On rank 0, `recv` is left as it is. */
  exscan<T extends TypedArray>(send: Data<T>, recv: Data<T>, op: Op = SUM): void {
    this.run(Operation.Exscan, send, recv, op);
  }

  iexscan<T extends TypedArray>(send: Data<T>, recv: Data<T>, op: Op = SUM): Request {
    return this.start(Operation.Exscan, send, recv, op);
  }

  exscanInit<T extends TypedArray>(send: Data<T>, recv: Data<T>, op: Op = SUM): PersistentRequest {
    return this.persist(Operation.Exscan, send, recv, op);
  }
}
