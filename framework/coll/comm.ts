import type { Counter } from '../base/counters.js';
import { MpiError } from '../base/errors.js';
import {
  bufferOf,
  byteLengthOf,
  byteOffsetOf,
  copyElements,
  type TypedArray,
} from '../base/views.js';
import type { Services } from '../boot/services.js';
import { copyBytes, type Memory } from '../memory/copy.js';
import type { Channel, Envelope, Group, Transfer } from '../pml/contract.js';
import { lengthsDiffer } from '../pml/wording.js';
import type { Pending } from '../progress/pending.js';
import type { Progress } from '../progress/progress.js';
import { Schedule } from './schedule.js';
import { Scheduler } from './scheduler.js';
import { Scratch } from './scratch.js';
import { SubChannel } from './sub-channel.js';

// All ranks call collectives in one order, and messages keep theirs, so one tag serves the blocking
// ones. Schedules overlap, so each takes the next two.
export const enum Tag {
  Collective = 0,
  FirstScheduled = 1,
  LastScheduled = 0x3ffffffd,
  Direct = 0x40000000,
  NewGroup,
}

/** A collective knows the size of each message, so a short one shows that the ranks disagree. */
function checkFilled(buffer: TypedArray, { source, bytes }: Envelope): void {
  if (bytes === byteLengthOf(buffer)) return;
  throw new MpiError('ERR_MISMATCH', lengthsDiffer(source, bytes, byteLengthOf(buffer)));
}

/** A communicator as a collective algorithm sees it. Its messages never meet the program's. */
export class CollComm {
  readonly rank: number;
  readonly size: number;
  /** The world rank of each member. */
  readonly members: readonly number[];
  /** Every rank but this one, in order. */
  readonly others: readonly number[];
  /** Whether all members can share memory. */
  readonly onOneNode: boolean;
  /** Two temporary arrays, for the length of one call. */
  readonly scratch = new Scratch();
  readonly spare = new Scratch();
  /** @internal What the `Shortcut` keeps for this communicator. */
  shortcutState: unknown = undefined;
  private readonly progress: Progress;
  private readonly bytesCopied: Counter;
  private nextTag: number = Tag.FirstScheduled;

  /** @internal */
  constructor(
    /** @internal */ readonly channel: Channel,
    group: Group,
    /** @internal */ readonly services: Services,
    /** @internal The channel's. */ readonly context: number,
  ) {
    this.rank = group.rank;
    this.size = group.members.length;
    this.members = group.members;
    const others: number[] = (this.others = []);
    for (let rank = 0; rank < this.size; rank++) if (rank !== group.rank) others.push(rank);
    const { job } = services;
    this.onOneNode =
      job.localRanks.length === job.size || group.members.every((member) => job.isLocal(member));
    this.progress = services.progress;
    this.bytesCopied = services.counters.bytesCopied;
  }

  /** @internal */
  among(ranks: readonly number[]): CollComm {
    const group = {
      members: ranks.map((rank) => this.members[rank]),
      rank: ranks.indexOf(this.rank),
    };
    const channel = new SubChannel(this.channel, ranks, group.rank);
    return new CollComm(channel, group, this.services, this.context);
  }

  /** The rank `distance` places after this one, round the ring; negative goes backwards. */
  neighbour(distance: number): number {
    return (this.rank + (distance % this.size) + this.size) % this.size;
  }

  send(buffer: TypedArray, dest: number): void {
    this.channel.send(buffer, dest, Tag.Collective, false);
  }

  recv(buffer: TypedArray, source: number): void {
    checkFilled(buffer, this.channel.recv(buffer, source, Tag.Collective));
  }

  sendrecv(send: TypedArray, dest: number, recv: TypedArray, source: number): void {
    const tag = Tag.Collective;
    checkFilled(recv, this.channel.sendrecv(send, dest, tag, recv, source, tag));
  }

  isend(buffer: TypedArray, dest: number): Pending {
    return this.channel.isend(buffer, dest, Tag.Collective, false);
  }

  irecv(buffer: TypedArray, source: number): Pending {
    return this.channel.irecv(buffer, source, Tag.Collective);
  }

  waitAll(transfers: readonly Pending[]): void {
    for (const transfer of transfers) this.progress.wait(transfer);
    for (const transfer of transfers) {
      if (transfer.error !== undefined) throw transfer.error;
      const { buffer } = transfer as Partial<Transfer>;
      if (buffer !== undefined) checkFilled(buffer, transfer as Transfer);
    }
  }

  /** @internal Waits for an operation, and throws its error. */
  complete(pending: Pending): void {
    this.progress.wait(pending);
    if (pending.error !== undefined) throw pending.error;
  }

  /** Makes a non-blocking operation, which has `plan` write a schedule and then starts that. */
  scheduled<Args extends unknown[]>(
    plan: (schedule: Schedule, ...args: Args) => void,
  ): (...args: Args) => Pending {
    return (...args) => {
      const schedule = new Schedule(this);
      plan(schedule, ...args);
      const { channel, rank, nextTag: dataTag } = this;
      this.nextTag = dataTag < Tag.LastScheduled ? dataTag + 2 : Tag.FirstScheduled;
      const mailbox = { channel, rank, dataTag, noticeTag: dataTag + 1 };
      return Scheduler.of(this.progress).start(schedule.rounds, mailbox);
    };
  }

  /** Copies between arrays of one type and length, unless they are the same memory. */
  copy(target: TypedArray, source: TypedArray): void {
    if (target === source) return;
    const sameStart = byteOffsetOf(target) === byteOffsetOf(source);
    if (sameStart && bufferOf(target) === bufferOf(source)) return;
    copyElements(target, 0, source);
    this.bytesCopied.add(byteLengthOf(source));
  }

  /** Copies `bytes` bytes between byte offsets, without making a view. */
  copyRange(
    target: Memory,
    targetAt: number,
    source: Memory,
    sourceAt: number,
    bytes: number,
  ): void {
    copyBytes(target, targetAt, source, sourceAt, bytes);
    this.bytesCopied.add(bytes);
  }
}
