import { Operation, OPERATIONS } from '../base/operations.js';
import type { CollComm } from '../coll/comm.js';
import type { CollTable } from '../coll/table.js';
import type { Group } from '../pml/contract.js';
import { COMPLETED, type Pending } from '../progress/pending.js';
import { checkedCall, type Given, rehearse } from './checked-call.js';
import { snapshotOf } from './counts.js';
import { Footprint } from './footprint.js';
import type { Op } from './operators.js';
import { PersistentRequest, register } from './persistent.js';
import { PointToPoint } from './point-to-point.js';
import { Request } from './request.js';
import type { Runtime } from './runtime.js';
import { type Staging, stagingFor } from './staging.js';
import { emptyStatus } from './status.js';
import { isView } from './strided-view.js';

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

  abstract dup(): CollectiveCalls;

  abstract free(): void;

  /** @internal */
  collComm(): CollComm {
    return this.table.comm;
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

  /**
   * @internal Prepares the persistent form. It runs on a communicator of its own, since ranks may
   * start their persistent collectives in different orders.
   */
  protected persist(
    blocking: Operation,
    sendValue?: unknown,
    recvValue?: unknown,
    op?: Op,
    root: number = 0,
    ...counts: unknown[]
  ): PersistentRequest {
    this.checkUsable();
    const operation: Operation = blocking + Operation.NonBlocking;
    const [sendCounts, recvCounts] = counts.map(snapshotOf);
    const staging = this.stage(operation, [sendValue, recvValue, op, root, sendCounts, recvCounts]);
    const { send, recv } = staging;
    const { call, args } = rehearse(this, operation, [
      send,
      recv,
      op,
      root,
      sendCounts,
      recvCounts,
    ]);
    const own = this.dup();
    const dispatch = own.table.dispatchOf(OPERATIONS[operation]);
    dispatch.prepare(call);
    own.table.shortcuts[operation]?.way.prepare(own.table.comm);
    const prepared =
      args && (() => dispatch.select(call.bytes, call.op, call.elementBytes)(...args) as Pending);
    if (own.size > 1 && own.table.comm.onOneNode) register(this.runtime, send);
    const begin = (request: Request): void => {
      staging.pack();
      const pending = own.begin(operation, send, recv, op, root, sendCounts, recvCounts, prepared);
      if (pending !== COMPLETED) pending.startedBy = OPERATIONS[operation];
      request.pending = staging.follow(pending);
    };
    return new PersistentRequest(this.runtime, new Footprint(staging.originals), begin, () =>
      own.free(),
    );
  }

  private begin(
    operation: Operation,
    send: unknown,
    recv: unknown,
    op: Op | undefined,
    root: number,
    sendCounts: unknown,
    recvCounts: unknown,
    prepared?: () => Pending,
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
      return (
        prepared?.() ?? this.beginChecked(operation, [send, recv, op, root, sendCounts, recvCounts])
      );
    }
    known!.calls.value++;
    meetings.entered += known!.meetings;
    return started;
  }

  private beginChecked(operation: Operation, given: Given): Pending {
    const [send, recv, op, root, sendCounts, recvCounts] = given;
    const isBlocking = operation < Operation.NonBlocking;
    if (!isView(send) && !isView(recv)) {
      const dispatch = this.table.dispatchOf(OPERATIONS[operation]);
      const result = checkedCall(dispatch, this, operation, ...given);
      return isBlocking ? COMPLETED : (result as Pending);
    }
    const staging = this.stage(operation, given);
    staging.pack();
    const pending = this.begin(
      operation,
      staging.send,
      staging.recv,
      op,
      root,
      sendCounts,
      recvCounts,
    );
    if (!isBlocking) return staging.follow(pending);
    this.table.comm.complete(pending);
    staging.unpack();
    return COMPLETED;
  }

  private stage(operation: Operation, [send, recv, , root, , recvCounts]: Given): Staging {
    const { bytesCopied } = this.runtime.counters;
    return stagingFor(operation, this, { send, recv, root, recvCounts }, bytesCopied);
  }
}
