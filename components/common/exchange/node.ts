import type { Counter } from '../../../framework/base/counters.js';
import type { Services } from '../../../framework/boot/services.js';
import { ringBytes, type RingShape } from '../../../framework/btl/ring.js';
import type { CollComm } from '../../../framework/coll/comm.js';
import { HEAP_BASE } from '../../../framework/memory/export.js';
import { spareAddressSpace } from '../../../framework/memory/mapping-budget.js';
import { native } from '../../../framework/native/binding.js';
import { kernelId } from '../../../framework/native/kernels.js';
import type { Poller, Progress } from '../../../framework/progress/progress.js';
import { loadAddon, Word } from './addon.js';

/** A call that has not ended, as the progress loop sees it. */
export interface Running {
  readonly isBlocking: boolean;
  /** Returns whether it moved. */
  advance(microseconds: number): boolean;
  /** Returns whether that changed anything. */
  giveUpOnEnded(): boolean;
  awaitedRanks(): readonly number[];
}

const enum Shape {
  /** A rank's rings together, until each is at its smallest. */
  AllDataBytes = 2 ** 21,
  MostDataBytes = 2 ** 18,
  LeastDataBytes = 2 ** 15,
  DataBytesPerCell = 2 ** 10,
}

function shapeFor(ranks: number): RingShape {
  const share = Shape.AllDataBytes >> Math.ceil(Math.log2(ranks));
  const dataBytes = Math.max(Shape.LeastDataBytes, Math.min(share, Shape.MostDataBytes));
  return { dataBytes, cells: dataBytes / Shape.DataBytesPerCell };
}

/** A rank's mailboxes, which all its communicators share, and the calls that are under way in them. */
export class Node implements Poller {
  readonly isPassive = true;
  readonly addon = loadAddon();
  readonly words = new Int32Array(this.addon.callWords);
  readonly figures = new Float64Array(this.addon.callFigures);
  readonly progress: Progress;
  readonly bytesCopied: Counter;
  /** That whose ranks the words list. */
  comm: CollComm | undefined = undefined;
  /** The oldest call of each lane, in no order. */
  private readonly running: Running[] = [];
  private rechecksSeen = 0;
  private readonly mailboxes = new Map<number, number>();
  /** By world rank, the rings whose pages may not have been touched. */
  private readonly unfaulted = new Map<number, Uint8Array[]>();

  constructor(readonly services: Services) {
    this.progress = services.progress;
    this.bytesCopied = services.counters.bytesCopied;
    this.progress.add(this);
    this.addon.useKernels(native().kernels(), kernelId(0, 0));
  }

  /** Makes this the communicator of the calls that start from now on. */
  turnTo(comm: CollComm): void {
    const { words } = this;
    const { members, rank } = comm;
    this.comm = undefined;
    for (let member = 0; member < members.length; member++) {
      if (member !== rank) words[Word.Members + member] = this.mailboxOf(members[member]);
    }
    words[Word.Context] = comm.context;
    words[Word.Rank] = rank;
    words[Word.Size] = members.length;
    this.comm = comm;
  }

  prefault({ members }: CollComm): void {
    for (const peer of members) {
      for (const ring of this.unfaulted.get(peer)?.splice(0) ?? []) native().prefault(ring);
    }
  }

  add(call: Running): void {
    this.running.push(call);
    this.progress.unwatched++;
    if (this.progress.background.rechecks > 0) this.lookForEnded();
  }

  /** At the next poll. */
  lookForEnded(): void {
    this.rechecksSeen = -1;
  }

  remove(call: Running): void {
    const { running } = this;
    const last = running.pop()!;
    if (last !== call) running[running.indexOf(call)] = last;
    this.progress.unwatched--;
  }

  poll(): boolean {
    return this.running.length > 0 && this.advanceAll();
  }

  relayedRanks(): number[] {
    return this.running.flatMap((call) => (call.isBlocking ? [] : call.awaitedRanks()));
  }

  private advanceAll(): boolean {
    const { rechecks } = this.progress.background;
    const mayHaveEnded = rechecks !== this.rechecksSeen;
    this.rechecksSeen = rechecks;
    let worked = false;
    for (const call of [...this.running]) {
      if (mayHaveEnded && !call.isBlocking && call.giveUpOnEnded()) worked = true;
      if (call.advance(0)) worked = true;
    }
    return worked;
  }

  private mailboxOf(peer: number): number {
    const known = this.mailboxes.get(peer);
    if (known !== undefined) return known;
    const { job, memory } = this.services;
    const index = job.localRanks.indexOf(peer);
    const shape = shapeFor(job.localRanks.length);
    const outbound = new Uint8Array(memory.between(job.rank, peer, ringBytes(shape)));
    const inbound = new Uint8Array(memory.between(peer, job.rank, ringBytes(shape)));
    const doorbell = job.doorbellOf(peer).word;
    const files = this.filesOf(peer);
    this.addon.openMailbox(
      outbound,
      doorbell,
      shape.cells,
      shape.dataBytes,
      inbound,
      index,
      ...files,
    );
    this.mailboxes.set(peer, index);
    this.unfaulted.set(peer, [outbound, inbound]);
    return index;
  }

  /** Those through which to borrow. Under `ulimit -v` the address space is the program's. */
  private filesOf(peer: number): [number, number] | [] {
    const { memory } = this.services;
    if (spareAddressSpace() < Infinity) return [];
    try {
      return [memory.fileAt(peer, 0).fd, memory.fileAt(peer, HEAP_BASE).fd];
    } catch {
      // It has ended or changed its user, or descriptors have run out.
      return [];
    }
  }
}
