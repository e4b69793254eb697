import { performance } from 'node:perf_hooks';
import type { Counter, Counters } from '../base/counters.js';
import { CACHE_LINE_BYTES } from '../memory/region.js';
import { Segment } from '../memory/segment.js';
import { Background } from './background.js';
import type { CpuSharing } from './cpu-sharing.js';
import { Crowding } from './crowding.js';
import { Doorbell } from './doorbell.js';
import type { Lookout } from './lookout.js';
import { type FragmentObserver, observed, type ProgramObserver } from './observer.js';
import { type Condition, NEVER, Pending } from './pending.js';

/** A source of work, such as a transport's inbox. */
export interface Poller {
  /** Does a bounded amount of work without blocking, and returns whether there was any. */
  poll(): boolean;
  /**
   * Whether something that this rank has started goes on without any rank's help: work of a thread
   * or a device, or bytes that a network has not yet brought to where the peer's `poll` finds them.
   * While one poller says so, no deadlock is reported. Asked only once a wait has grown long.
   */
  hasWorkInFlight?(): boolean;
  /**
   * For a source that no peer rings the doorbell for: it must now see to that itself. It moves no
   * traffic, since the rank already counts as stuck.
   */
  beforeSleep?(): void;
  /** @internal Stands for `poll` before a sleep, and also does what would wait only for time. */
  pollLast?(): boolean;
  /** @internal It finds work only after another poller has, or can wait for the end of a spin. */
  readonly isPassive?: boolean;
  /** @internal Polls in C for so long, which costs less and gives V8 nothing to compile. */
  spin?(microseconds: number): boolean;
  /** @internal The world ranks whose traffic may make it send, whatever the program waits for. */
  relayedRanks?(): readonly number[];
}

const enum Tuning {
  /** A burst of polls ends after so many, or in C after so long. Then the clock is read. */
  BurstPolls = 512,
  BurstMicroseconds = 50,
  /** The same for a rank that spins on one thing while others are in flight. */
  GlanceMicroseconds = 1,
  /** In place of a time: C gives up the CPU after each of a few polls. */
  Yielding = 1001,
  /** After so many bursts a wait counts as long, however much they found to do. */
  FirstBursts = 64,
  /** Where ranks outnumber CPUs. */
  YieldsBeforeSleep = 32,
  /** A sleeper looks around this often, in case a source of work cannot ring its bell. */
  LongestSleepMilliseconds = 250,
  /** Bounds a non-blocking call against a peer that never stops sending. */
  MostPollsPerDrain = 4096,
}

const isDone = Pending.prototype.isMet;

/** The loop that moves all traffic, and the one place where a rank waits. */
export class Progress {
  /** @internal */
  readonly doorbellSegment = Segment.create(CACHE_LINE_BYTES);
  /** @internal */
  readonly doorbell = new Doorbell(this.doorbellSegment.map(0, CACHE_LINE_BYTES));
  /** Keeps traffic moving while the program is in the event loop. */
  readonly background: Background = new Background(this);
  /** @internal Zero while ranks share a CPU. */
  spinMicroseconds = 0;
  /** @internal How many things are in flight that a passive poller must look at all the same. */
  unwatched = 0;
  /** @internal How long a call may spin by itself, before it comes to `wait`. */
  private ownSpinMicroseconds = 0;
  /** @internal Set once the rank is up. */
  watchdog: Lookout | undefined = undefined;

  /** @internal What the rank is blocked on, once the wait is past its first polls. */
  awaited: Condition | undefined = undefined;
  /** @internal During `waitAll`, its operations. The program goes on only after the last. */
  allAwaited: readonly Pending[] | undefined = undefined;
  /** @internal */
  observers: readonly ProgramObserver[] = [];
  /** For a PML to report to, if the rank is profiled. */
  fragmentObserver: FragmentObserver | undefined = undefined;

  // Replaced and never changed, so that a poller may add or remove one.
  private pollers: readonly Poller[] = [];
  /** The poller that can spin for all, since the others are passive. */
  private spinner: Poller | undefined = undefined;
  private fullSpinMicroseconds = 0;
  private sharing: CpuSharing | undefined = undefined;
  private readonly crowding = new Crowding();
  private readonly standIns = new Map<Poller, Poller>();
  private readonly sleeps: Counter;

  /** @internal */
  constructor(counters: Counters) {
    this.sleeps = counters.counter('progress_sleeps');
  }

  /** @internal Waits spin for so long, except while `sharing` advises against it. */
  spinFor(microseconds: number, sharing?: CpuSharing): void {
    this.fullSpinMicroseconds = microseconds;
    this.sharing = sharing;
    this.crowding.mayRenew = microseconds > 0;
    this.setSpin(microseconds);
  }

  /** @internal How long a call may spin on one thing alone. It accounts for `ownHolds` holds. */
  spinAlone(ownHolds: number): number {
    const longest = this.ownSpinMicroseconds;
    if (this.background.holds <= ownHolds) return longest;
    return longest > 0 && longest < Tuning.Yielding ? Tuning.GlanceMicroseconds : 0;
  }

  /** @internal After so many such spins with nothing on any ring: yields, and says whether to go on. */
  maySpinAgain(microseconds: number, spins: number): boolean {
    const isAlone = microseconds === Tuning.BurstMicroseconds && this.spinner !== undefined;
    return (
      isAlone &&
      2 * spins * microseconds < this.spinMicroseconds &&
      !this.sharing?.isShared() &&
      this.crowding.tryYield(Infinity)
    );
  }

  add(poller: Poller): void {
    this.setPollers([...this.pollers, this.standIns.get(poller) ?? poller]);
  }

  remove(poller: Poller): void {
    const polled = this.standIns.get(poller) ?? poller;
    this.setPollers(this.pollers.filter((other) => other !== polled));
  }

  /** @internal From now on, `standIn` is polled wherever `poller` would be. */
  substitute(poller: Poller, standIn: Poller): void {
    this.standIns.set(poller, standIn);
    this.setPollers(this.pollers.map((other) => (other === poller ? standIn : other)));
  }

  /** Replaces the ways into the loop, so that a rank which nobody observes has nothing to check. */
  observe(observer: ProgramObserver): void {
    this.observers = [...this.observers, observer];
    this.fragmentObserver ??= observer.fragments;
    this.setSpin(this.spinMicroseconds);
    this.wait = observed(observer, this.wait.bind(this));
    this.test = observed(observer, this.test.bind(this));
    this.spin = observed(observer, this.spin.bind(this));
  }

  /** @internal Polls every source once, and returns whether any had work. */
  poll(): boolean {
    const pollers = this.pollers;
    let worked = false;
    for (let index = 0; index < pollers.length; index++) {
      if (pollers[index].poll()) worked = true;
    }
    return worked;
  }

  /** @internal The same, once the rank has announced its sleep. */
  pollLast(): boolean {
    return this.pollers.some((poller) => (poller.pollLast ?? poller.poll).call(poller));
  }

  /** @internal Handles what has already arrived, until the condition is met. Never waits. */
  test(condition: Condition): boolean {
    for (let polls = 0; polls < Tuning.MostPollsPerDrain; polls++) {
      if (condition.isMet()) return true;
      if (!this.poll()) break;
    }
    return condition.isMet();
  }

  /** Blocks until the condition is met, or throws its obstacle. Spins briefly, then sleeps. */
  wait(condition: Condition): void {
    for (let bursts = 0; !condition.isMet(); bursts++) {
      if (bursts === Tuning.FirstBursts || !this.burst(condition, this.spinMicroseconds)) {
        return this.waitLong(condition);
      }
    }
  }

  /** @internal Polls for up to `microseconds`, and returns whether anything happened. */
  spin(condition: Condition, microseconds: number): boolean {
    const end = performance.now() + microseconds / 1000;
    while (!this.burst(condition, microseconds)) if (performance.now() >= end) return false;
    return true;
  }

  /** @internal */
  hasWorkInFlight(conditions: readonly Condition[]): boolean {
    return [...conditions, ...this.pollers].some((source) => source.hasWorkInFlight?.());
  }

  /** @internal */
  relayedRanks(): number[] {
    return this.pollers.flatMap((poller) => poller.relayedRanks?.() ?? []);
  }

  /** @internal Call it after `announceSleep`. */
  prepareSleep(): void {
    const { pollers } = this;
    for (let index = 0; index < pollers.length; index++) pollers[index].beforeSleep?.();
  }

  private setSpin(microseconds: number): void {
    const mayYield = this.fullSpinMicroseconds === 0 && !this.crowding.isPaused;
    const longestOwn = mayYield
      ? Tuning.Yielding
      : Math.min(microseconds, Tuning.BurstMicroseconds);
    this.spinMicroseconds = microseconds;
    this.ownSpinMicroseconds = this.observers.length > 0 ? 0 : longestOwn;
  }

  private setPollers(pollers: readonly Poller[]): void {
    const active = pollers.filter(({ isPassive }) => !isPassive);
    this.pollers = pollers;
    this.spinner = active.length === 1 && active[0].spin ? active[0] : undefined;
  }

  /** Polls for a moment, of at most `microseconds`. Returns whether anything happened. */
  private burst(condition: Condition, microseconds: number): boolean {
    if (condition.spin !== undefined) return condition.spin() || this.poll();
    if (this.poll()) return true;
    if (microseconds === 0) return condition.isMet();
    // Only a poller can end an operation. Any other condition must be looked at.
    const endsByPolling = condition === NEVER || condition.isMet === isDone;
    if (endsByPolling && this.spinner !== undefined && this.unwatched === 0) {
      return this.spinner.spin!(Math.min(microseconds, Tuning.BurstMicroseconds));
    }
    for (let polls = 0; polls < Tuning.BurstPolls; polls++) {
      if (condition.isMet() || this.poll()) return true;
    }
    return false;
  }

  private waitLong(condition: Condition): void {
    this.awaited = condition;
    // The program may have run since it last awaited.
    this.watchdog?.endWait();
    try {
      while (!condition.isMet()) {
        if (!this.linger(condition)) this.sleepUntilWork(condition);
      }
    } catch (error) {
      condition.onAbandoned?.();
      throw error;
    } finally {
      this.awaited = undefined;
      this.watchdog?.endWait();
    }
  }

  private sleepUntilWork(condition: Condition): void {
    // A rank that woke to nothing goes straight back to sleep.
    while (this.sleep(condition)) {
      if (condition.isMet() || this.poll()) break;
    }
    this.watchdog?.onActivity();
  }

  /** Stays awake for a moment, and returns whether anything happened. */
  private linger(condition: Condition): boolean {
    this.setSpin(this.sharing?.isShared() ? 0 : this.fullSpinMicroseconds);
    const { spinMicroseconds, crowding } = this;
    if (this.burst(condition, spinMicroseconds)) return true;
    // Handing the CPU to the rank that is awaited costs less than a sleep and its wake-up.
    const mostYields = spinMicroseconds > 0 ? Infinity : Tuning.YieldsBeforeSleep;
    const end = performance.now() + (spinMicroseconds / 1000 || Infinity);
    for (let yields = 0; yields < mostYields && crowding.tryYield(end); yields++) {
      if (this.burst(condition, spinMicroseconds)) return true;
    }
    return false;
  }

  /** Returns false if there was something to do after all. */
  private sleep(condition: Condition): boolean {
    const obstacle = condition.obstacle?.(true);
    if (obstacle !== undefined) throw obstacle;
    this.doorbell.announceSleep();
    try {
      if (this.pollLast() || condition.isMet()) return false;
      const deadlock = this.watchdog?.lookBlocked(condition);
      if (deadlock !== undefined) throw deadlock;
      this.sleeps.add(1);
      this.prepareSleep();
      const pause = Math.min(this.watchdog?.pause ?? Infinity, Tuning.LongestSleepMilliseconds);
      this.doorbell.sleep(Math.ceil(pause));
      return true;
    } finally {
      // The watcher sleeps on the same word, and would miss every later ring.
      if (this.background.isWatching) this.doorbell.wake();
      else this.doorbell.announceAwake();
    }
  }
}
