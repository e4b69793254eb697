import type { Counter, MpiError, OscContext } from 'tsmpi/plugin/contract';
import { type Areas, Layout, SharedSegment } from 'tsmpi/plugin/shared-collectives';
import { loadAcquire, storeRelease, yieldCpu } from 'tsmpi/plugin/shared-memory';

/** The words of a target's lock. */
const enum Word {
  /** The number of ranks that share it, or `Exclusive`. */
  State,
  Waiters,
  /** Counts the waits that have ended. */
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
/** Bounded, since a waiter may be waiting for a rank that in turn waits for the newcomer. */
const COURTESY_MILLISECONDS = 1;

/** Each target's lock and guard, in memory that all ranks map. */
export class Locks {
  private readonly words: Int32Array;
  /** By target, indexes into `words`. */
  private readonly locks: Int32Array;
  private readonly guards: Int32Array;
  /** For each rank, what it holds of each target. A waiter learns from them whom it waits for. */
  private readonly holds: Areas;
  private readonly ownHolds: number;
  private readonly waits: Counter;

  /** All ranks make it together. */
  constructor(private readonly context: OscContext) {
    const { comm } = context;
    const layout = new Layout(comm.size);
    const [locks, guards] = [layout.perRank(12), layout.perRank(8)];
    this.holds = layout.perRank(4 * comm.size);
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
    this.letWaitersGoFirst(lock);
    let isHeld = false;
    Atomics.add(words, lock + Word.Waiters, 1);
    try {
      progress.wait({
        isMet: () => (isHeld ||= this.tryLock(target, shared)),
        obstacle: () => this.obstacle(target, shared),
        describe: () => ({
          what: `of rank ${target}'s window`,
          peer: comm.members[this.holders(target, shared)[0]],
        }),
      });
    } finally {
      Atomics.sub(words, lock + Word.Waiters, 1);
      Atomics.add(words, lock + Word.Turns, 1);
    }
  }

  /** Otherwise a rank that locks in a loop could starve one that sleeps. */
  private letWaitersGoFirst(lock: number): void {
    const { words } = this;
    const turn = loadAcquire(words, lock + Word.Turns);
    const isBehind = (): boolean =>
      loadAcquire(words, lock + Word.Waiters) > 0 && loadAcquire(words, lock + Word.Turns) === turn;
    for (let spins = 0; spins < SPINS_BEFORE_YIELD; spins++) if (!isBehind()) return;
    const end = performance.now() + COURTESY_MILLISECONDS;
    while (isBehind() && performance.now() < end) yieldCpu();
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
