import type { CollComm, CollContext, Counter, TypedArray } from 'tsmpi/plugin/contract';
import {
  type Areas,
  FIRST_GENERATION,
  type Flags,
  Layout,
  nextGeneration,
  SharedSegment,
  Traffic,
} from 'tsmpi/plugin/shared-collectives';
import { sliceBytesOf, type YhcclParams } from './params.js';

/** The cache that the ranks have between them: the paper's C. */
function cacheBytesOf({ comm, topology }: CollContext, { streaming }: YhcclParams): number {
  if (streaming !== 'adaptive') return streaming === 'always' ? 0 : Infinity;
  const { lastLevelBytes, lastLevelInclusive, l2Bytes } = topology.caches;
  return lastLevelBytes + (lastLevelInclusive ? 0 : comm.size * l2Bytes);
}

/**
 * The shared memory, and how ranks keep in step over it. Every collective is a series of rounds,
 * which take two buffers in turn. No rank finishes a round before all have begun it, so the buffer
 * of the round before is free by the time that it is written again.
 */
export class Rounds {
  readonly comm: CollComm;
  readonly memory: SharedSegment;
  readonly traffic: Traffic;
  /** The paper's Imax. A buffer holds one such slice for each rank and socket. */
  readonly sliceBytes: number;
  /** Where the current round's buffer is. */
  buffer = 0;
  private readonly flags: Flags;
  private readonly buffers: readonly number[];
  private readonly steps: Areas;
  private readonly arrivals: Areas;
  private readonly cacheBytes: number;
  private readonly barriers: Counter;
  private readonly neighbourWaits: Counter;
  private readonly bytesStreamed: Counter;
  private turn = 0;
  private callBytes = 0;
  private firstStep = FIRST_GENERATION;
  private arrival = FIRST_GENERATION;

  constructor(context: CollContext, params: YhcclParams, sockets: number) {
    const { comm, counters } = context;
    const layout = new Layout(comm.size);
    this.comm = comm;
    this.sliceBytes = sliceBytesOf(params);
    this.steps = layout.flags();
    this.arrivals = layout.flags();
    this.buffers = [0, 1].map(() => layout.area(sockets * comm.size * this.sliceBytes, 'page'));
    this.memory = SharedSegment.create(comm, layout);
    this.flags = this.memory.flags;
    this.cacheBytes = cacheBytesOf(context, params);
    this.traffic = new Traffic(this.memory, counters, counters.prefix);
    this.barriers = counters.own('barriers');
    this.neighbourWaits = counters.own('neighbour_waits');
    this.bytesStreamed = counters.own('bytes_streamed');
  }

  /** Starts a round of a call of `callBytes` in all. */
  begin(callBytes: number): void {
    this.turn ^= 1;
    this.buffer = this.buffers[this.turn];
    this.callBytes = callBytes;
    this.flags.storeSize(this.sizeWordOf(this.comm.rank), callBytes);
  }

  barrier(): void {
    const { flags, arrivals } = this;
    const { rank, others } = this.comm;
    const arrival = (this.arrival = nextGeneration(this.arrival));
    flags.signalAll(arrivals.at(rank), arrival, others);
    for (let i = 0; i < others.length; i++) {
      flags.waitFor(arrivals.at(others[i]), arrival, others[i]);
      flags.checkSize(this.sizeWordOf(others[i]), this.callBytes, others[i]);
    }
    this.barriers.add(1);
  }

  /** Starts a chain of at most one step for each rank, counted from 0. */
  beginSteps(): void {
    this.firstStep = nextGeneration(this.firstStep, this.comm.size);
  }

  finishStep(step: number, follower: number): void {
    const generation = nextGeneration(this.firstStep, step);
    this.flags.signal(this.steps.at(this.comm.rank), generation, follower);
  }

  waitForStep(step: number, neighbour: number): void {
    this.flags.waitFor(this.steps.at(neighbour), nextGeneration(this.firstStep, step), neighbour);
    if (step === 0) this.flags.checkSize(this.sizeWordOf(neighbour), this.callBytes, neighbour);
    this.neighbourWaits.add(1);
  }

  /**
   * The adaptive copy. What is copied in is read again at once, so only this direction may bypass
   * the cache, and only if the call's working set would not have stayed there anyway.
   */
  copyOut(at: number, target: TypedArray, offset: number, bytes: number, workingSet: number): void {
    if (workingSet <= this.cacheBytes) return this.traffic.copyOut(at, target, offset, bytes);
    this.traffic.streamOut(at, target, offset, bytes);
    this.bytesStreamed.add(bytes);
  }

  /** One for each buffer, since a rank may be a round ahead. */
  private sizeWordOf(rank: number): number {
    return this.arrivals.at(rank) + 4 * (1 + this.turn);
  }
}
