import type { Tree } from 'tsmpi/plugin/algorithms';
import {
  byteLengthOf,
  type CollComm,
  type CollContext,
  type Counter,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import {
  type Areas,
  FIRST_GENERATION,
  type Flags,
  hasReached,
  Layout,
  nextGeneration,
  type SharedSegment,
} from 'tsmpi/plugin/shared-collectives';
import { CACHE_LINE_BYTES, roundUpToPages } from 'tsmpi/plugin/shared-memory';
import { createPlaced } from './placement.js';
import type { QueueSize } from './sizing.js';

// The words of a set's page.
const OPERATION = 0;
const MESSAGE_SIZE = 4;
const READERS = CACHE_LINE_BYTES;
/** In a rank's first control block: the last operation that it has left. It names a missing rank. */
const LEFT = CACHE_LINE_BYTES;
const EMPTY = 0;

/** A queue for each rank. The root fills its own, and all others read from there. */
export class Queues {
  private readonly comm: CollComm;
  private readonly segment: SharedSegment;
  private readonly flags: Flags;
  private readonly setPages: number;
  private readonly pageBytes = roundUpToPages(1);
  private readonly controls: Areas;
  private readonly buffers: Areas;
  private readonly slotsPerSet: number;
  /** Every rank counts one operation for each set that it goes through. */
  private operation = FIRST_GENERATION;
  private set = 0;

  private readonly notifications: Counter;
  private readonly setsClaimed: Counter;
  private readonly setsReleased: Counter;

  constructor(
    context: CollContext,
    private readonly size: QueueSize,
  ) {
    const { comm, counters } = context;
    const layout = new Layout(comm.size);
    const eachSlot = { count: size.slots, align: 'page' } as const;
    this.setPages = layout.area(size.sets * this.pageBytes, 'page');
    this.controls = layout.perRank(this.pageBytes, eachSlot);
    this.buffers = layout.perRank(size.fragment, eachSlot);
    const own = [this.controls, this.buffers].map((areas) => ({
      at: areas.at(comm.rank),
      bytes: areas.count * areas.stride,
    }));
    if (comm.rank === 0) own.push({ at: this.setPages, bytes: size.sets * this.pageBytes });

    this.comm = comm;
    this.segment = createPlaced(context, layout, own);
    this.flags = this.segment.flags;
    this.flags.store(this.controls.at(comm.rank) + LEFT, this.operation);
    this.slotsPerSet = size.slots / size.sets;
    this.notifications = counters.own('notifications');
    this.setsClaimed = counters.own('sets_claimed');
    this.setsReleased = counters.own('sets_released');
  }

  bcast(buffer: TypedArray, root: number, tree: Tree): void {
    const bytes = byteLengthOf(buffer);
    let done = 0;
    do {
      this.operation = nextGeneration(this.operation);
      done =
        this.comm.rank === root
          ? this.fillSet(buffer, bytes, done, tree)
          : this.drainSet(buffer, bytes, done, tree, root);
      this.flags.store(this.controls.at(this.comm.rank) + LEFT, this.operation);
      this.set = (this.set + 1) % this.size.sets;
    } while (done < bytes);
  }

  /** Returns how much of the message is done afterwards, as does `drainSet`. */
  private fillSet(buffer: TypedArray, bytes: number, done: number, tree: Tree): number {
    const { flags, comm } = this;
    const page = this.setPages + this.set * this.pageBytes;
    flags.waitUntil(page + READERS, 0, this.lateReader);
    flags.store(page + READERS, comm.size - 1);
    flags.storeSize(page + MESSAGE_SIZE, bytes);
    // The first notification wakes whoever sleeps on this.
    flags.store(page + OPERATION, this.operation);
    this.setsClaimed.add(1);

    let slot = this.set * this.slotsPerSet;
    const end = slot + this.slotsPerSet;
    do {
      const length = Math.min(this.size.fragment, bytes - done);
      this.segment.write(this.buffers.at(comm.rank, slot), buffer, done, length);
      this.notify(tree.children, slot, length);
      done += length;
    } while (++slot < end && done < bytes);
    return done;
  }

  private drainSet(
    buffer: TypedArray,
    bytes: number,
    done: number,
    tree: Tree,
    root: number,
  ): number {
    const { flags, comm } = this;
    const page = this.setPages + this.set * this.pageBytes;
    flags.waitUntil(page + OPERATION, this.operation, root);
    flags.checkSize(page + MESSAGE_SIZE, bytes, root);

    let slot = this.set * this.slotsPerSet;
    const end = slot + this.slotsPerSet;
    do {
      const control = this.controls.at(comm.rank, slot);
      const length = flags.waitWhile(control, EMPTY, tree.parent) - 1;
      flags.store(control, EMPTY);
      this.notify(tree.children, slot, length);
      this.segment.read(this.buffers.at(root, slot), buffer, done, length);
      done += length;
    } while (++slot < end && done < bytes);

    // Any rank may be the next to claim the set.
    if (flags.add(page + READERS, -1) === 0) flags.wakeAll(comm.others);
    this.setsReleased.add(1);
    return done;
  }

  /** A control block holds the length plus one, so that an empty message is announced too. */
  private notify(children: readonly number[], slot: number, length: number): void {
    for (let i = 0; i < children.length; i++) {
      this.flags.store(this.controls.at(children[i], slot), length + 1);
    }
    this.flags.wakeAll(children);
    this.notifications.add(children.length);
  }

  private readonly lateReader = (): number => {
    const previous = nextGeneration(this.operation, -this.size.sets);
    const isLate = (rank: number): boolean =>
      !hasReached(this.flags.load(this.controls.at(rank) + LEFT), previous);
    return this.comm.others.find(isLate) ?? -1;
  };
}
