import type { CollTable, Dispatches } from '../coll/table.js';
import type { TypedArray } from '../base/views.js';
import type { Group } from '../pml/contract.js';
import type { Pending } from '../progress/pending.js';
import type { Runtime } from './runtime.js';
import { type Op, SUM } from './operators.js';
import { PointToPoint } from './point-to-point.js';
import * as calls from './reduction-calls.js';
import { Request } from './request.js';
import { emptyStatus } from './status.js';

/**
 * The part of a communicator that combines the ranks' arrays, in rank order. The same array as
 * `send` and `recv` means in place. Each call has a non-blocking form, which begins with `i`.
 */
export abstract class Reductions extends PointToPoint {
  /** @internal */
  protected readonly table: CollTable;
  /** @internal */
  protected readonly coll: Dispatches;

  /** @internal */
  constructor(runtime: Runtime, group: Group, context: number) {
    super(runtime, group, context);
    const channel = runtime.pml.channel(context + 1, group);
    this.table = runtime.coll.tableFor(channel, group, context + 1);
    this.coll = this.table.dispatches;
  }

  /** The result goes to `recv` on the root. */
  reduce<T extends TypedArray>(send: T, recv: T | undefined, op: Op = SUM, root: number = 0): void {
    this.checkUsable();
    try {
      calls.reduce(this.coll.reduce, this, send, recv, op, root);
    } catch (error) {
      throw this.table.failed(error);
    }
  }

  ireduce<T extends TypedArray>(
    send: T,
    recv: T | undefined,
    op: Op = SUM,
    root: number = 0,
  ): Request {
    this.checkUsable();
    return this.requestFor('ireduce', calls.reduce(this.coll.ireduce, this, send, recv, op, root));
  }

  /** The result goes to `recv` on every rank. */
  allreduce<T extends TypedArray>(send: T, recv: T, op: Op = SUM): void {
    this.checkUsable();
    try {
      calls.allreduce(this.coll.allreduce, send, recv, op);
    } catch (error) {
      throw this.table.failed(error);
    }
  }

  iallreduce<T extends TypedArray>(send: T, recv: T, op: Op = SUM): Request {
    this.checkUsable();
    return this.requestFor('iallreduce', calls.allreduce(this.coll.iallreduce, send, recv, op));
  }

  /** Rank i gets block i of the result. In place, that block ends at the start of the array. */
  reduceScatter<T extends TypedArray>(send: T, recv: T, op: Op = SUM): void {
    this.checkUsable();
    try {
      calls.reduceScatter(this.coll.reduceScatter, this, send, recv, op);
    } catch (error) {
      throw this.table.failed(error);
    }
  }

  ireduceScatter<T extends TypedArray>(send: T, recv: T, op: Op = SUM): Request {
    this.checkUsable();
    return this.requestFor(
      'ireduceScatter',
      calls.reduceScatter(this.coll.ireduceScatter, this, send, recv, op),
    );
  }

  /** Rank i gets the reduction over ranks 0 to i. */
  scan<T extends TypedArray>(send: T, recv: T, op: Op = SUM): void {
    this.checkUsable();
    try {
      calls.prefix(this.coll.scan, send, recv, op);
    } catch (error) {
      throw this.table.failed(error);
    }
  }

  iscan<T extends TypedArray>(send: T, recv: T, op: Op = SUM): Request {
    this.checkUsable();
    return this.requestFor('iscan', calls.prefix(this.coll.iscan, send, recv, op));
  }

  /** Rank i gets the reduction over ranks 0 to i - 1. On rank 0, `recv` is left as it is. */
  exscan<T extends TypedArray>(send: T, recv: T, op: Op = SUM): void {
    this.checkUsable();
    try {
      calls.prefix(this.coll.exscan, send, recv, op);
    } catch (error) {
      throw this.table.failed(error);
    }
  }

  iexscan<T extends TypedArray>(send: T, recv: T, op: Op = SUM): Request {
    this.checkUsable();
    return this.requestFor('iexscan', calls.prefix(this.coll.iexscan, send, recv, op));
  }

  /** @internal */
  protected requestFor(name: string, collective: Pending): Request {
    collective.startedBy = name;
    return new Request(collective, this.runtime, emptyStatus);
  }
}
