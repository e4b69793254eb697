import type { CollComm, CollContext, Counter, TypedArray } from 'tsmpi/plugin/contract';
import {
  type Areas,
  type Flags,
  Layout,
  SharedSegment,
  Traffic,
} from 'tsmpi/plugin/shared-collectives';
import { CACHE_LINE_BYTES } from 'tsmpi/plugin/shared-memory';
import type { SharmParams } from './params.js';

/** A cell holds the length of a fragment, and here the size of the call. */
const SIZE_WORD = 4;
const EMPTY = 0;

/**
 * A ring of slots for each rank, which only its owner fills. A slot has a cell for each reader: the
 * owner sets the cells of those it addresses, each clears its own, and the slot is free when all
 * are clear. Every rank keeps a cursor for every ring, and must `skip` what is not addressed to it.
 */
export class Rings {
  readonly comm: CollComm;
  readonly memory: SharedSegment;
  readonly traffic: Traffic;
  readonly slots: number;
  readonly slotBytes: number;
  /** `[rank]` for each rank, so that addressing one reader allocates nothing. */
  readonly only: readonly (readonly number[])[];
  private readonly flags: Flags;
  private readonly control: Areas;
  private readonly data: Areas;
  private readonly cursors: Int32Array;
  private readonly cellSets: Counter;
  private readonly cellClears: Counter;

  constructor({ comm, counters }: CollContext, params: SharmParams) {
    const layout = new Layout(comm.size);
    const perSlot = { count: params.slots, align: 'page' } as const;
    this.comm = comm;
    this.slots = params.slots;
    this.slotBytes = params.fragment_size;
    this.control = layout.perRank(comm.size * CACHE_LINE_BYTES, perSlot);
    this.data = layout.perRank(this.slotBytes, perSlot);
    this.memory = SharedSegment.create(comm, layout, (memory) => {
      for (const areas of [this.control, this.data]) {
        memory.touch(areas.at(comm.rank), areas.count * areas.stride);
      }
    });
    this.flags = this.memory.flags;
    this.only = comm.members.map((_, rank) => [rank]);
    this.cursors = new Int32Array(comm.size);
    this.traffic = new Traffic(this.memory, counters, counters.prefix);
    this.cellSets = counters.own('cell_sets');
    this.cellClears = counters.own('cell_clears');
  }

  /** Waits until the next slot of this rank's ring is free, and returns where it is. */
  claim(): number {
    const { rank, others } = this.comm;
    for (let i = 0; i < others.length; i++) {
      this.flags.waitUntil(this.cellOf(rank, others[i]), EMPTY, others[i]);
    }
    return this.data.at(rank, this.cursors[rank]);
  }

  /** Hands the claimed slot, with `length` bytes of a call of `callBytes`, to `readers`. */
  publish(readers: readonly number[], length: number, callBytes: number): void {
    const { comm, flags } = this;
    for (let i = 0; i < readers.length; i++) {
      const cell = this.cellOf(comm.rank, readers[i]);
      flags.storeSize(cell + SIZE_WORD, callBytes);
      flags.store(cell, length);
    }
    flags.wakeAll(readers);
    this.cellSets.add(readers.length);
    this.skip(comm.rank, 1);
  }

  /** Waits until the next slot of `owner`'s ring is handed to this rank, and returns where it is. */
  peek(owner: number, callBytes: number): number {
    const cell = this.cellOf(owner, this.comm.rank);
    this.flags.waitWhile(cell, EMPTY, owner);
    this.flags.checkSize(cell + SIZE_WORD, callBytes, owner);
    return this.data.at(owner, this.cursors[owner]);
  }

  /** Gives back the slot that `peek` returned. */
  release(owner: number): void {
    this.flags.signal(this.cellOf(owner, this.comm.rank), EMPTY, owner);
    this.cellClears.add(1);
    this.skip(owner, 1);
  }

  skip(owner: number, fragments: number): void {
    this.cursors[owner] = (this.cursors[owner] + fragments) % this.slots;
  }

  put(
    readers: readonly number[],
    source: TypedArray,
    offset: number,
    length: number,
    callBytes: number,
  ): void {
    this.traffic.copyIn(this.claim(), source, offset, length);
    this.publish(readers, length, callBytes);
  }

  take(owner: number, target: TypedArray, offset: number, length: number, callBytes: number): void {
    this.traffic.copyOut(this.peek(owner, callBytes), target, offset, length);
    this.release(owner);
  }

  private cellOf(owner: number, reader: number): number {
    return this.control.at(owner, this.cursors[owner]) + reader * CACHE_LINE_BYTES;
  }
}
