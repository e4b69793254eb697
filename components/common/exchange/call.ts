import type { MpiError } from '../../../framework/base/errors.js';
import { byteLengthOf, type TypedArray } from '../../../framework/base/views.js';
import type { CollComm } from '../../../framework/coll/comm.js';
import { HEAP_BASE } from '../../../framework/memory/export.js';
import { type Pin, pin } from '../../../framework/memory/pin.js';
import { nativePins } from '../../../framework/native/binding.js';
import { PART_OF_COLLECTIVE } from '../../../framework/pml/wording.js';
import type { Needs } from '../../../framework/progress/needs.js';
import { Pending, type WaitDescription } from '../../../framework/progress/pending.js';
import { Figure, Status, Word } from './addon.js';
import { errorOf } from './failures.js';
import type { Node, Running } from './node.js';

/** A communicator's blocking calls, or its non-blocking ones. They run one at a time, in order. */
export class Lane {
  /** That of the next call, while the addon has turned to another communicator. */
  number = 0;
  oldest: Call | undefined = undefined;
  newest: Call | undefined = undefined;

  constructor(
    readonly node: Node,
    readonly comm: CollComm,
    readonly isBlocking: boolean,
  ) {}

  /** What stands for the call that has just begun and is not done, unless it was refused. */
  follow(status: Status, send: unknown, recv: unknown): Call | undefined {
    if (status === Status.Refused) return undefined;
    const call = new Call(this, this.node.words[Word.Id], send, recv);
    if (status === Status.Failed) return call.fail();
    call.enqueue();
    if (status === Status.WouldLend) call.lend();
    return call;
  }
}

/** A collective that did not end in the call that began it. */
class Call extends Pending implements Running {
  readonly isBlocking: boolean;
  private later: Call | undefined = undefined;
  private pin: Pin | undefined = undefined;

  constructor(
    private readonly lane: Lane,
    private readonly id: number,
    private send: unknown,
    private recv: unknown,
  ) {
    super();
    this.isBlocking = lane.isBlocking;
  }

  enqueue(): void {
    const { lane } = this;
    if (lane.newest === undefined) lane.node.add((lane.oldest = this));
    else lane.newest.later = this;
    lane.newest = this;
    if (!this.isBlocking) lane.node.progress.background.hold();
  }

  /** Lets peers read the send array in place if they can map it, and then begins. */
  lend(): void {
    const { node, oldest } = this.lane;
    const array = this.send as TypedArray;
    const bytes = byteLengthOf(array);
    // Publishing its ends would overwrite what a peer has put into a part that is not sent.
    const isReceiving = nativePins()?.isBeingWritten(array);
    const exported = isReceiving
      ? undefined
      : node.services.memory.exportMapped(array, bytes, 'warily');
    // A program that runs on can free the array.
    if (exported !== undefined && (this.isBlocking || (this.pin = pin(array, 'read')))) {
      exported.publish(0, bytes);
      node.addon.lendArray(this.id, exported.address, exported.address >= HEAP_BASE);
    }
    if (oldest === this) this.advance(this.isBlocking ? node.progress.spinAlone(0) : 0);
  }

  /** Ends a call that failed as it began. */
  fail(): this {
    const { comm, node } = this.lane;
    this.error = errorOf(comm, this.isBlocking, node.figures.subarray(Figure.Failure));
    this.done = true;
    return this;
  }

  advance(microseconds: number): boolean {
    if (this.done) return false;
    const { node } = this.lane;
    node.addon.continueCall(this.send, this.recv, this.id, microseconds);
    const status: Status = node.words[Word.Status];
    node.bytesCopied.value += node.figures[Figure.Copied];
    if (status === Status.Failed) this.fail();
    if (status === Status.Done || status === Status.Failed) this.end();
    return status !== Status.Waiting;
  }

  spin(): boolean {
    const { oldest, node } = this.lane;
    return oldest!.advance(node.progress.spinAlone(this.isBlocking ? 0 : 1));
  }

  giveUpOnEnded(): boolean {
    const { node, comm } = this.lane;
    const ended = comm.others.filter((rank) => this.obstacleAt(rank)?.code === 'ERR_PEER_EXITED');
    if (ended.length === 0) return false;
    // The call may come to need it only later.
    node.lookForEnded();
    let hasMoved = false;
    // A rank that has ended has sent all that it will.
    while (this.advance(0)) hasMoved = true;
    const missed = this.awaitedMembers().filter((rank) => ended.includes(rank));
    for (const rank of missed) node.addon.giveUpOn(this.id, rank);
    return hasMoved || missed.length > 0;
  }

  obstacle(blocked: boolean): MpiError | undefined {
    if (!blocked) return undefined;
    const obstacles = this.lane.comm.others.map((rank) => ({ rank, error: this.obstacleAt(rank) }));
    // Only now, since a rank may have done its part just before it ended.
    const awaited = this.awaitedMembers();
    const found = obstacles.find(({ rank, error }) => error && awaited.includes(rank))?.error;
    // One that is not blocking goes on without a rank that has ended, and fails by itself.
    return this.isBlocking || found?.code !== 'ERR_PEER_EXITED' ? found : undefined;
  }

  override describe(): WaitDescription {
    const [peer = -1] = this.awaitedRanks();
    return { what: this.startedBy, peer, context: this.lane.comm.context };
  }

  needs(): Needs {
    const ranks = this.awaitedRanks();
    return ranks.length > 0 ? ranks.map((rank) => [rank]) : [this.lane.comm.members];
  }

  awaitedRanks(): number[] {
    return this.awaitedMembers().map((member) => this.lane.comm.members[member]);
  }

  /** The program has its arrays back, so a blocking call cannot go on. */
  onAbandoned(): void {
    if (!this.isBlocking || this.done) return;
    this.lane.node.addon.dropCall(this.id);
    this.end();
  }

  /** Those of the lane's oldest call, which the rest wait for too. */
  private awaitedMembers(): number[] {
    const { node, oldest } = this.lane;
    return this.done ? [] : node.addon.awaitedRanks(oldest!.id);
  }

  private obstacleAt(rank: number): MpiError | undefined {
    return this.lane.comm.channel.obstacleAt(rank, PART_OF_COLLECTIVE);
  }

  private end(): void {
    const { lane, later } = this;
    const { node } = lane;
    // The program may keep its request for long, and that must not keep the arrays.
    this.send = this.recv = this.later = undefined;
    this.pin?.release();
    lane.oldest = later;
    if (later === undefined) lane.newest = undefined;
    else node.add(later);
    node.remove(this);
    if (!this.isBlocking) node.progress.background.release();
    this.finish();
  }
}
