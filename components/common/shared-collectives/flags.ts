import { MpiError } from '../../../framework/base/errors.js';
import type { CollComm } from '../../../framework/coll/comm.js';
import {
  loadAcquire,
  orderStoresBeforeLoads,
  storeRelease,
} from '../../../framework/memory/ordering.js';
import type { Doorbell } from '../../../framework/progress/doorbell.js';
import type { Needs } from '../../../framework/progress/needs.js';
import type { Condition, WaitDescription } from '../../../framework/progress/pending.js';
import type { Progress } from '../../../framework/progress/progress.js';

/** What a generation flag holds at first. It is just below the wrap, so that every job crosses it. */
export const FIRST_GENERATION = 2 ** 31 - 20;

/** The generation after this one, which wraps at 32 bits. */
export function nextGeneration(generation: number, steps: number = 1): number {
  return (generation + steps) | 0;
}

/**
 * Whether a flag has come to a generation. Right while the two are less than 2^31 apart, so no flag
 * may be left behind for that long.
 */
export function hasReached(value: number, generation: number): boolean {
  return ((value - generation) | 0) >= 0;
}

/**
 * The rank that is to change a flag. If several are, a function that names one which has not yet
 * done so, or gives -1 if it cannot tell. It is called only before sleeping.
 */
type Writer = number | (() => number);

const enum Until {
  Reached,
  Equal,
  Different,
}

/** The one wait of all shared-memory collectives. A rank blocks on one flag at a time. */
class FlagWait implements Condition {
  private until = Until.Reached;
  private index = 0;
  private value = 0;
  private writer: Writer = -1;
  private readonly progress: Progress;

  constructor(
    private readonly comm: CollComm,
    private readonly words: Int32Array,
  ) {
    this.progress = comm.services.progress;
  }

  block(until: Until, index: number, value: number, writer: Writer): void {
    this.until = until;
    this.index = index;
    this.value = value;
    this.writer = writer;
    this.progress.wait(this);
  }

  isMet(): boolean {
    const seen = loadAcquire(this.words, this.index);
    if (this.until === Until.Reached) return hasReached(seen, this.value);
    return (seen === this.value) === (this.until === Until.Equal);
  }

  obstacle(): MpiError | undefined {
    const rank = this.awaitedRank();
    const obstacle = this.comm.channel.obstacleAt(rank, 'doing its part of this collective');
    // The rank may have set the flag just before it ended.
    return this.isMet() ? undefined : obstacle;
  }

  describe(): WaitDescription {
    const { members, context } = this.comm;
    return { peer: members[this.awaitedRank()] ?? -1, context };
  }

  needs(): Needs {
    const { members } = this.comm;
    const rank = members[this.awaitedRank()];
    return [rank === undefined ? members : [rank]];
  }

  private awaitedRank(): number {
    return typeof this.writer === 'number' ? this.writer : this.writer();
  }
}

/**
 * The 32-bit flags of a shared segment, by byte offset. A wait moves point-to-point traffic and may
 * sleep, so whoever changes a flag must wake each rank that may be waiting for it.
 */
export class Flags {
  private readonly wait: FlagWait;
  private readonly doorbells: readonly Doorbell[];

  /** @internal */
  constructor(
    comm: CollComm,
    private readonly words: Int32Array,
  ) {
    this.wait = new FlagWait(comm, words);
    this.doorbells = comm.members.map((member) => comm.services.job.doorbellOf(member));
  }

  load(at: number): number {
    return loadAcquire(this.words, at >> 2);
  }

  /** Publishes a value after all that this rank has written. It wakes nobody. */
  store(at: number, value: number): void {
    storeRelease(this.words, at >> 2, value);
  }

  /** Adds atomically and returns the sum. It wakes nobody. */
  add(at: number, amount: number): number {
    return (Atomics.add(this.words, at >> 2, amount) + amount) | 0;
  }

  wake(rank: number): void {
    this.doorbells[rank].ring();
  }

  /** Costs one fence for all. */
  wakeAll(ranks: readonly number[]): void {
    if (ranks.length === 0) return;
    orderStoresBeforeLoads();
    for (let i = 0; i < ranks.length; i++) this.doorbells[ranks[i]].ringAfterFence();
  }

  signal(at: number, value: number, reader: number): void {
    this.store(at, value);
    this.wake(reader);
  }

  signalAll(at: number, value: number, readers: readonly number[]): void {
    this.store(at, value);
    this.wakeAll(readers);
  }

  /** Waits until a flag has reached or passed `generation`. */
  waitFor(at: number, generation: number, writer: Writer): void {
    if (hasReached(this.load(at), generation)) return;
    this.wait.block(Until.Reached, at >> 2, generation, writer);
  }

  /** Waits until a flag holds exactly `value`. */
  waitUntil(at: number, value: number, writer: Writer): void {
    if (this.load(at) !== value) this.wait.block(Until.Equal, at >> 2, value, writer);
  }

  /** Waits while a flag holds `value`, and returns what it holds then. */
  waitWhile(at: number, value: number, writer: Writer): number {
    if (this.load(at) === value) this.wait.block(Until.Different, at >> 2, value, writer);
    return this.load(at);
  }

  /** Leaves the size of this rank's call in a word, ahead of the flag that publishes its data. */
  storeSize(at: number, bytes: number): void {
    this.store(at, bytes | 0);
  }

  /** Throws `ERR_MISMATCH` unless `writer` has left the same size there. */
  checkSize(at: number, bytes: number, writer: number): void {
    if (this.load(at) !== (bytes | 0)) throw sizesDiffer(bytes, writer);
  }
}

function sizesDiffer(bytes: number, writer: number): MpiError {
  return new MpiError('ERR_MISMATCH', {
    problem: `this rank passed ${bytes} bytes to a collective, and rank ${writer} another amount`,
    remedy: 'All ranks must make the same collective calls, with arrays of one type and length.',
  });
}
