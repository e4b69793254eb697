import { Operation, OPERATIONS } from '../base/operations.js';
import type { TypedArray } from '../base/views.js';
import type { CollTable } from '../coll/table.js';
import type { Group } from '../pml/contract.js';
import { COMPLETED, type Pending } from '../progress/pending.js';
import * as movement from './movement-calls.js';
import type { Op } from './operators.js';
import { PointToPoint } from './point-to-point.js';
import * as reduction from './reduction-calls.js';
import { Request } from './request.js';
import type { Runtime } from './runtime.js';
import { emptyStatus } from './status.js';

/**
 * What every collective goes through. A call first tries the shortcut of the algorithm that took its
 * like before, and comes to the checks that name a fault, and to the selection, only if that refuses.
 */
export abstract class CollectiveCalls extends PointToPoint {
  /** @internal */
  protected readonly table: CollTable;

  /** @internal */
  constructor(runtime: Runtime, group: Group, context: number) {
    super(runtime, group, context);
    const channel = runtime.pml.channel(context + 1, group);
    this.table = runtime.coll.tableFor(channel, group, context + 1);
  }

  /** @internal */
  protected run(
    operation: Operation,
    send?: unknown,
    recv?: unknown,
    op?: Op,
    root: number = 0,
    sendCounts?: unknown,
    recvCounts?: unknown,
  ): void {
    if (this.freed || this.runtime.finalized) this.checkUsable();
    try {
      const pending = this.begin(operation, send, recv, op, root, sendCounts, recvCounts);
      if (pending !== COMPLETED) this.table.comm.complete(pending);
    } catch (error) {
      throw this.table.failed(error);
    }
  }

  /** @internal Starts the non-blocking form. */
  protected start(
    blocking: Operation,
    send?: unknown,
    recv?: unknown,
    op?: Op,
    root: number = 0,
    sendCounts?: unknown,
    recvCounts?: unknown,
  ): Request {
    if (this.freed || this.runtime.finalized) this.checkUsable();
    const operation: Operation = blocking + Operation.NonBlocking;
    const pending = this.begin(operation, send, recv, op, root, sendCounts, recvCounts);
    if (pending !== COMPLETED) pending.startedBy = OPERATIONS[operation];
    return new Request(pending, this.runtime, undefined, emptyStatus());
  }

  private begin(
    operation: Operation,
    send: unknown,
    recv: unknown,
    op: Op | undefined,
    root: number,
    sendCounts: unknown,
    recvCounts: unknown,
  ): Pending {
    const { shortcuts, comm, meetings } = this.table;
    const known = shortcuts[operation];
    const started = known?.way.start(
      comm,
      operation,
      known.limit,
      send,
      recv,
      op,
      root,
      sendCounts,
      recvCounts,
    );
    if (started === undefined) {
      const result = this.check(operation, send, recv, op, root, sendCounts, recvCounts);
      return operation < Operation.NonBlocking ? COMPLETED : (result as Pending);
    }
    known!.calls.value++;
    meetings.entered += known!.meetings;
    return started;
  }

  /** Checks the arguments, selects an algorithm, and returns what that does. */
  private check(
    operation: Operation,
    sendValue: unknown,
    recvValue: unknown,
    op: Op | undefined,
    root: number,
    sendCounts: unknown,
    recvCounts: unknown,
  ): unknown {
    const [send, recv] = [sendValue as TypedArray, recvValue as TypedArray];
    const dispatch = this.table.dispatchOf(OPERATIONS[operation]);
    switch ((operation % Operation.NonBlocking) as Operation) {
      case Operation.Bcast:
        return movement.bcast(dispatch, this, recv, root);
      case Operation.Reduce:
        return reduction.reduce(dispatch, this, send, recv, op!, root);
      case Operation.Allreduce:
        return reduction.allreduce(dispatch, send, recv, op!);
      case Operation.ReduceScatter:
        return reduction.reduceScatter(dispatch, this, send, recv, op!);
      case Operation.Scan:
      case Operation.Exscan:
        return reduction.prefix(dispatch, send, recv, op!);
      case Operation.Gather:
        return movement.gather(dispatch, this, send, recv, root);
      case Operation.Gatherv:
        return movement.gatherv(dispatch, this, send, recv, recvCounts, root);
      case Operation.Scatter:
        return movement.scatter(dispatch, this, send, recv, root);
      case Operation.Scatterv:
        return movement.scatterv(dispatch, this, send, sendCounts, recv, root);
      case Operation.Allgather:
        return movement.allgather(dispatch, this, send, recv);
      case Operation.Allgatherv:
        return movement.allgatherv(dispatch, this, send, recv, recvCounts);
      case Operation.Alltoall:
        return movement.alltoall(dispatch, this, send, recv);
      case Operation.Alltoallv:
        return movement.alltoallv(dispatch, this, send, sendCounts, recv, recvCounts);
      default:
        return dispatch.select(0)();
    }
  }
}
