import type { CollComm, CollContext, Counter } from 'tsmpi/plugin/contract';
import {
  type Areas,
  FIRST_GENERATION,
  type Flags,
  Layout,
  nextGeneration,
  SharedSegment,
  Traffic,
} from 'tsmpi/plugin/shared-collectives';
import { areaBytesOf, type SmParams } from './params.js';

/** A control area holds the ready flag, and here the size of the call. */
const SIZE_WORD = 4;

/**
 * The shared memory: banks of segments, in each of which every rank has a control area and a data
 * area that only it writes. All ranks go through the segments in order. A bank is recycled by one
 * non-blocking barrier, which a rank joins as it leaves the bank and completes as it comes back.
 */
export class Banks {
  readonly comm: CollComm;
  readonly memory: SharedSegment;
  readonly traffic: Traffic;
  readonly areaBytes: number;
  private readonly flags: Flags;
  private readonly arrivals: Areas;
  private readonly control: Areas;
  private readonly data: Areas;
  private readonly segmentsPerBank: number;
  private readonly segmentsTaken: Counter;
  private readonly barriers: Counter;
  private segment = 0;
  /** Counts the times that this rank has gone through all banks. */
  private lap = FIRST_GENERATION;
  private lastTick = FIRST_GENERATION;
  private callBytes = 0;

  constructor({ comm, counters }: CollContext, params: SmParams) {
    const count = params.banks * params.segments;
    const layout = new Layout(comm.size);
    this.comm = comm;
    this.areaBytes = areaBytesOf(params);
    this.segmentsPerBank = params.segments;
    this.arrivals = layout.flags({ count: params.banks });
    this.control = layout.flags({ count, align: 'page' });
    const data = (this.data = layout.perRank(this.areaBytes, { count, align: 'page' }));
    this.memory = SharedSegment.create(comm, layout, (memory) =>
      memory.touch(data.at(comm.rank), count * data.stride),
    );
    this.flags = this.memory.flags;
    this.traffic = new Traffic(this.memory, counters, counters.prefix);
    this.segmentsTaken = counters.own('segments');
    this.barriers = counters.own('bank_barriers');
  }

  /** Takes the next segment, for a call of `callBytes` in all. */
  enter(callBytes: number): void {
    const { comm, flags, segment } = this;
    if (segment % this.segmentsPerBank === 0) {
      const bank = segment / this.segmentsPerBank;
      for (const rank of comm.others) flags.waitFor(this.arrivals.at(rank, bank), this.lap, rank);
    }
    this.callBytes = callBytes;
    flags.storeSize(this.control.at(comm.rank, segment) + SIZE_WORD, callBytes);
    this.segmentsTaken.add(1);
  }

  /** Says that this rank will not look at the segment again. */
  leave(): void {
    const { comm, flags } = this;
    // A flag that was never raised would fall so far behind as to seem ahead.
    const ready = this.control.at(comm.rank, this.segment);
    if (flags.load(ready) !== this.lastTick) flags.store(ready, this.lastTick);

    if (++this.segment % this.segmentsPerBank !== 0) return;
    const bank = this.segment / this.segmentsPerBank - 1;
    flags.signalAll(this.arrivals.at(comm.rank, bank), nextGeneration(this.lap), comm.others);
    this.barriers.add(1);
    if (this.segment < this.data.count) return;
    this.segment = 0;
    this.lap = nextGeneration(this.lap);
  }

  /** The flag value for the next stage of an algorithm. All ranks take every one. */
  tick(): number {
    return (this.lastTick = nextGeneration(this.lastTick));
  }

  /** A rank's data area in the current segment. */
  areaOf(rank: number): number {
    return this.data.at(rank, this.segment);
  }

  raise(tick: number, readers: readonly number[]): void {
    this.flags.signalAll(this.control.at(this.comm.rank, this.segment), tick, readers);
  }

  raiseFor(tick: number, reader: number): void {
    this.flags.signal(this.control.at(this.comm.rank, this.segment), tick, reader);
  }

  waitFor(rank: number, tick: number): void {
    const ready = this.control.at(rank, this.segment);
    this.flags.waitFor(ready, tick, rank);
    this.flags.checkSize(ready + SIZE_WORD, this.callBytes, rank);
  }

  waitForAll(ranks: readonly number[], tick: number): void {
    for (let i = 0; i < ranks.length; i++) this.waitFor(ranks[i], tick);
  }
}
