import type { Counter, MpiError, OscContext } from 'tsmpi/plugin/contract';
import { type Areas, Layout, SharedSegment } from 'tsmpi/plugin/shared-collectives';
import { loadAcquire, storeRelease, yieldCpu } from 'tsmpi/plugin/shared-memory';

/** The words of a target's lock. */
const enum Word {
  /** The number of ranks that share it, or `Exclusive`. */
  State,
  Waiters,
  /** Those among them that want it alone. */
  Writers,
  /** Counts the writers' waits that have ended. */
  Turns,
}

/** The words of a target's guard, which is held for the length of one access. */
const enum Guard {
  IsHeld,
  HasEnded,
}

const enum Hold {
  Exclusive = -1,
  None = 0,
  Shared = 1,
}

const SPINS_BEFORE_YIELD = 64;
/** The milliseconds for which a waiting writer goes first. Its holder may in turn be waiting for the newcomer. */
const enum Courtesy {
  OfWriter = 1,
  OfReader = 1000,
}

/** Each target's lock and guard, in memory that all ranks map. */
export class Locks {
  private readonly words: Int32Array;
  /** By target, indexes into `words`. */
  private readonly locks: Int32Array;
  private readonly guards: Int32Array;
  /** For each rank, what it holds of each target. A waiter learns from them whom it waits for. */
  private readonly holds: Areas;
  private readonly ownHolds: number;
  /** The number of the barrier at which each rank frees the window; after rank 0's, any rank's. */
  private readonly freeings: Areas;
  private meetings = 0;
  private readonly waits: Counter;

  /** All ranks make it together. */
  constructor(private readonly context: OscContext) {
    const { comm } = context;
    const layout = new Layout(comm.size);
    const [locks, guards] = [layout.perRank(16), layout.perRank(8)];
    this.holds = layout.perRank(4 * comm.size);
    this.freeings = layout.perRank(12);
    this.words = SharedSegment.create(comm, layout).region.words;
    this.locks = Int32Array.from(comm.members, (_, rank) => locks.at(rank) >> 2);
    this.guards = Int32Array.from(comm.members, (_, rank) => guards.at(rank) >> 2);
    this.ownHolds = this.holds.at(comm.rank) >> 2;
    this.waits = context.counters.own('lock_waits');
  }

  lock(target: number, shared: boolean): void {
    const hasWaiters = loadAcquire(this.words, this.locks[target] + Word.Waiters) > 0;
    if (hasWaiters || !this.tryLock(target, shared)) this.wait(target, shared);
  }

  unlock(target: number, shared: boolean): void {
    const { words } = this;
    const lock = this.locks[target];
    storeRelease(words, this.ownHolds + target, Hold.None);
    if (shared) Atomics.sub(words, lock + Word.State, 1);
    else Atomics.store(words, lock + Word.State, Hold.None);
    if (loadAcquire(words, lock + Word.Waiters) === 0) return;
    const { comm, job } = this.context;
    for (const rank of comm.others) job.doorbellOf(comm.members[rank]).ring();
  }

  /** A barrier. Returns whether all ranks came to it alike: to free the window, or not to. */
  meet(isFreeing: boolean): boolean {
    const { words, freeings } = this;
    const { comm, barrier } = this.context;
    const meeting = (this.meetings = (this.meetings % 2 ** 30) + 1);
    // By turns, since a rank may be one barrier ahead.
    const anyFreeing = (freeings.at(0) >> 2) + 1 + (meeting & 1);
    if (isFreeing) {
      Atomics.store(words, freeings.at(comm.rank) >> 2, meeting);
      Atomics.store(words, anyFreeing, meeting);
    }
    barrier();
    if (!isFreeing) return loadAcquire(words, anyFreeing) !== meeting;
    return comm.others.every((rank) => loadAcquire(words, freeings.at(rank) >> 2) === meeting);
  }

  /** Its holder never blocks, so spinning will do. */
  guard(target: number): void {
    const { words } = this;
    const word = this.guards[target] + Guard.IsHeld;
    for (let spins = 0; Atomics.compareExchange(words, word, 0, 1) !== 0;) {
      while (loadAcquire(words, word) !== 0) if (++spins > SPINS_BEFORE_YIELD) yieldCpu();
    }
  }

  unguard(target: number): void {
    storeRelease(this.words, this.guards[target] + Guard.IsHeld, 0);
  }

  /** While the target's guard is held, the answer stands. */
  hasEnded(target: number): boolean {
    return loadAcquire(this.words, this.guards[target] + Guard.HasEnded) === 1;
  }

  end(): void {
    const { rank } = this.context.comm;
    this.guard(rank);
    storeRelease(this.words, this.guards[rank] + Guard.HasEnded, 1);
    this.unguard(rank);
  }

  private tryLock(target: number, shared: boolean): boolean {
    const { words } = this;
    const word = this.locks[target] + Word.State;
    for (let state = loadAcquire(words, word); shared ? state >= 0 : state === 0;) {
      const found = Atomics.compareExchange(
        words,
        word,
        state,
        shared ? state + 1 : Hold.Exclusive,
      );
      if (found === state) {
        storeRelease(words, this.ownHolds + target, shared ? Hold.Shared : Hold.Exclusive);
        return true;
      }
      state = found;
    }
    return false;
  }

  private wait(target: number, shared: boolean): void {
    const { words } = this;
    const { comm, progress } = this.context;
    const lock = this.locks[target];
    this.waits.add(1);
    const turn = loadAcquire(words, lock + Word.Turns);
    const end = performance.now() + (shared ? Courtesy.OfReader : Courtesy.OfWriter);
    // Otherwise readers that overlap, or a rank that locks in a loop, could starve a writer.
    const isBehind = (): boolean =>
      loadAcquire(words, lock + Word.Writers) > 0 &&
      loadAcquire(words, lock + Word.Turns) === turn &&
      performance.now() < end;
    for (let spins = 0; !shared && isBehind(); spins++) if (spins > SPINS_BEFORE_YIELD) yieldCpu();
    const writers = shared ? 0 : 1;
    let isHeld = false;
    Atomics.add(words, lock + Word.Waiters, 1);
    Atomics.add(words, lock + Word.Writers, writers);
    try {
      progress.wait({
        isMet: () => (isHeld ||= !(shared && isBehind()) && this.tryLock(target, shared)),
        hasWorkInFlight: () => shared && isBehind(),
        obstacle: () => this.obstacle(target, shared),
        describe: () => ({
          what: `of rank ${target}'s window`,
          peer: comm.members[this.holders(target, shared)[0]],
        }),
      });
    } finally {
      Atomics.sub(words, lock + Word.Waiters, 1);
      Atomics.sub(words, lock + Word.Writers, writers);
      Atomics.add(words, lock + Word.Turns, writers);
    }
  }

  /** The ranks that stand in the way. */
  private holders(target: number, shared: boolean): number[] {
    return this.context.comm.others.filter((rank) => {
      const hold: Hold = loadAcquire(this.words, (this.holds.at(rank) >> 2) + target);
      return shared ? hold === Hold.Exclusive : hold !== Hold.None;
    });
  }

  private obstacle(target: number, shared: boolean): MpiError | undefined {
    const awaited = `unlocking the window of rank ${target}`;
    const obstacles = this.holders(target, shared).map((rank) =>
      this.context.channel.obstacleAt(rank, awaited),
    );
    return obstacles.find((obstacle) => obstacle !== undefined);
  }
}
