import { ANY_SOURCE, ANY_TAG } from '../base/constants.js';
import { MpiError, messageOf } from '../base/errors.js';
import { NO_BYTES } from '../base/views.js';
import { Tag } from '../coll/comm.js';
import type { CollTable } from '../coll/table.js';
import { bytesOf, copyInto, copyOf, formOf, spanOf } from '../memory/strided.js';
import type { Transfer } from '../pml/contract.js';
import { lengthsDiffer } from '../pml/wording.js';
import { AllOf } from '../progress/all-of.js';
import { COMPLETED, type Pending } from '../progress/pending.js';
import type { DirectPlan } from './direct-plan.js';
import { Port } from './port.js';
import type { Receiver } from './postponed.js';
import { Request } from './request.js';
import type { Runtime } from './runtime.js';
import { emptyStatus } from './status.js';

/**
 * A direct call in flight. Its sends start as it is made. Its messages are then taken as they come,
 * for as long as the shortcut applies, and receives are posted for the rest.
 */
class DirectRun extends AllOf implements Receiver {
  // As a transfer, it has the empty status.
  readonly source = ANY_SOURCE;
  readonly tag = ANY_TAG;
  readonly bytes = 0;
  readonly buffer = undefined;
  private taken = 0;

  constructor(
    private readonly port: Port,
    private readonly plan: DirectPlan,
  ) {
    super();
    const { sends } = plan;
    for (let index = 0; index < sends.length; index++) {
      const { peer, data } = sends[index];
      if (port.trySend(data!, peer, Tag.Direct)) continue;
      this.parts.push(port.isend(plan.lasting(index), peer, Tag.Direct, false));
    }
    if (plan.own.length > 0) this.copyOwnBlocks();
  }

  /** Whether all is sent, and all that is to come is small. */
  get mayPostpone(): boolean {
    const { receives } = this.plan;
    for (let index = 0; index < receives.length; index++) {
      const { peer, data } = receives[index];
      if (data === undefined || !this.port.mayPostpone(data, peer)) return false;
    }
    return this.parts.length === 0 && receives.length > 0;
  }

  /** Returns 0 if the call has succeeded, and otherwise -1. */
  recv(_buffer: unknown, _source: number, _tag: number, ownHolds: number, most?: number): number {
    const { receives } = this.plan;
    while (this.taken < receives.length) {
      const { peer, data } = receives[this.taken];
      const bytes = this.port.recv(data!, peer, Tag.Direct, ownHolds, most);
      if (bytes < 0) return -1;
      this.checkFilled(this.taken++, bytes);
    }
    this.conclude([]);
    return this.error === undefined ? 0 : -1;
  }

  /** Posts the receives that are left. */
  irecv(): Transfer {
    if (this.done) return this;
    const { receives } = this.plan;
    const transfers = receives
      .slice(this.taken)
      .map(({ peer, data }) => this.port.irecv(data, peer, Tag.Direct));
    for (const transfer of transfers) this.parts.push(transfer);
    this.afterParts(() => {
      for (const [at, { bytes }] of transfers.entries()) this.checkFilled(this.taken + at, bytes);
      this.conclude(transfers.map(({ buffer }) => buffer as Uint8Array));
    });
    return this;
  }

  /** The program has its arrays back, so nothing more may come into them. */
  onAbandoned(): void {
    if (!this.plan.isBlocking) return;
    this.error ??= new MpiError('ERR_PENDING', { problem: 'the collective was given up' });
    for (const part of this.parts) part.cancel();
  }

  private copyOwnBlocks(): void {
    const { own } = this.plan;
    const sources = own.map(({ source, isOverwritten }) =>
      isOverwritten ? copyOf(source) : source,
    );
    for (const [at, source] of sources.entries()) {
      copyInto(own[at].target, spanOf(source), 0, formOf(source), bytesOf(source));
      this.port.runtime.counters.bytesCopied.add(bytesOf(source));
    }
  }

  private checkFilled(receive: number, bytes: number): void {
    const { peer, data } = this.plan.receives[receive];
    if (data === undefined || bytes === bytesOf(data)) return;
    this.error ??= new MpiError('ERR_MISMATCH', lengthsDiffer(peer, bytes, bytesOf(data)));
  }

  private conclude(messages: Uint8Array[]): void {
    const { plan } = this;
    try {
      if (this.error === undefined) plan.conclude?.(messages);
      if (this.error === undefined) plan.staging?.unpack();
    } catch (cause) {
      const problem = `the operator threw: ${messageOf(cause)}`;
      this.error = cause instanceof MpiError ? cause : new MpiError('ERR_OP', { problem, cause });
    }
    this.finish();
  }
}

/** Runs a communicator's direct calls. They start in one order on all ranks, so one tag serves all. */
export class DirectRunner {
  private readonly port: Port;

  constructor(
    private readonly runtime: Runtime,
    private readonly table: CollTable,
  ) {
    this.port = new Port(runtime, table.comm.channel, table.comm.members);
  }

  prepare({ sends, receives }: DirectPlan): void {
    for (const { peer, data } of [...sends, ...receives]) this.port.prepare(data, peer);
  }

  run(plan: DirectPlan): void {
    const { table } = this;
    this.admit(plan);
    try {
      if (table.isWrapped) table.around(plan, () => void this.complete(plan));
      else this.complete(plan);
    } catch (error) {
      throw table.failed(error);
    }
  }

  start(plan: DirectPlan): Request {
    const request = new Request(COMPLETED, this.runtime, undefined, emptyStatus());
    this.begin(plan, request);
    return request;
  }

  /** Makes the call the operation of `request`. */
  begin(plan: DirectPlan, request: Request): void {
    this.admit(plan);
    const { table } = this;
    if (table.isWrapped) {
      request.pending = table.around(plan, () => this.post(this.launch(plan)))!;
      request.pending.startedBy = plan.name;
      return;
    }
    const run = this.launch(plan);
    if (run.mayPostpone) request.postpone(run, NO_BYTES, 0, ANY_SOURCE, ANY_TAG);
    else request.pending = this.post(run);
  }

  private admit(plan: DirectPlan): void {
    this.table.checkInStep();
    plan.staging?.pack();
  }

  private launch(plan: DirectPlan): DirectRun {
    const run = new DirectRun(this.port, plan);
    run.startedBy = plan.name;
    return run;
  }

  private post(run: DirectRun): Pending {
    this.runtime.postponed.poll();
    return run.irecv();
  }

  private complete(plan: DirectPlan): void {
    const run = new DirectRun(this.port, plan);
    this.runtime.postponed.poll();
    if (run.mayPostpone && run.recv(NO_BYTES, ANY_SOURCE, ANY_TAG, 0) === 0) return;
    this.table.comm.complete(run.irecv());
  }
}
