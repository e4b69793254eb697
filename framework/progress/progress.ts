import { performance } from 'node:perf_hooks';
import type { Counter, Counters } from '../base/counters.js';
import { CACHE_LINE_BYTES } from '../memory/region.js';
import { Segment } from '../memory/segment.js';
import { native } from '../native/binding.js';
import { Background } from './background.js';
import { Doorbell } from './doorbell.js';
import type { Lookout } from './lookout.js';
import { observed, type ProgramObserver } from './observer.js';
import type { Condition, Pending } from './pending.js';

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
  /** For a source that no peer rings the doorbell for: it must now see to that itself. */
  beforeSleep?(): void;
  /** @internal The world ranks whose traffic may make it send, whatever the program waits for. */
  relayedRanks?(): readonly number[];
}

const enum Tuning {
  PollsBetweenClockReads = 512,
  /** Spinning for longer than this offers the CPU to others between bursts of polls. */
  YieldAfterMicroseconds = 50,
  /** Where ranks outnumber CPUs. */
  YieldsBeforeSleep = 32,
  /** A sleeper looks around this often, in case a source of work cannot ring its bell. */
  LongestSleepMilliseconds = 250,
  /** Bounds a non-blocking call against a peer that never stops sending. */
  MostPollsPerDrain = 4096,
}

/** The loop that moves all traffic, and the one place where a rank waits. */
export class Progress {
  /** @internal */
  readonly doorbellSegment = Segment.create(CACHE_LINE_BYTES);
  /** @internal */
  readonly doorbell = new Doorbell(this.doorbellSegment.map(0, CACHE_LINE_BYTES));
  /** Keeps traffic moving while the program is in the event loop. */
  readonly background: Background = new Background(this);
  /** @internal Zero when there are more ranks than CPUs. */
  spinMicroseconds = 0;
  /** @internal Set once the rank is up. */
  watchdog: Lookout | undefined = undefined;

  /** @internal What the rank is blocked on, once the wait is past its first polls. */
  awaited: Condition | undefined = undefined;
  /** @internal During `waitAll`, its requests. The program goes on only after the last. */
  allAwaited: readonly { readonly pending: Pending }[] | undefined = undefined;
  /** @internal */
  observers: readonly ProgramObserver[] = [];

  // Replaced and never changed, so that a poller may add or remove one.
  private pollers: readonly Poller[] = [];
  private readonly standIns = new Map<Poller, Poller>();
  private readonly sleeps: Counter;

  /** @internal */
  constructor(counters: Counters) {
    this.sleeps = counters.counter('progress_sleeps');
  }

  add(poller: Poller): void {
    this.pollers = [...this.pollers, this.standIns.get(poller) ?? poller];
  }

  remove(poller: Poller): void {
    const polled = this.standIns.get(poller) ?? poller;
    this.pollers = this.pollers.filter((other) => other !== polled);
  }

  /** @internal From now on, `standIn` is polled wherever `poller` would be. */
  substitute(poller: Poller, standIn: Poller): void {
    this.standIns.set(poller, standIn);
    this.pollers = this.pollers.map((other) => (other === poller ? standIn : other));
  }

  /** Replaces the ways into the loop, so that a rank which nobody observes has nothing to check. */
  observe(observer: ProgramObserver): void {
    this.observers = [...this.observers, observer];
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
    const polls = this.spinMicroseconds > 0 ? Tuning.PollsBetweenClockReads : 1;
    for (let remaining = polls; !condition.isMet(); remaining--) {
      if (remaining === 0) return this.waitLong(condition);
      this.poll();
    }
  }

  /** @internal Polls for up to `microseconds`, and returns whether anything happened. */
  spin(condition: Condition, microseconds: number): boolean {
    if (microseconds === 0) return this.poll() || condition.isMet();
    let start: number | undefined;
    for (;;) {
      for (let polls = 0; polls < Tuning.PollsBetweenClockReads; polls++) {
        if (this.poll() || condition.isMet()) return true;
      }
      const now = performance.now() * 1000;
      start ??= now;
      if (now - start >= microseconds) return false;
      if (now - start >= Tuning.YieldAfterMicroseconds) native().yieldCpu();
    }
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
    if (this.spinMicroseconds > 0) return this.spin(condition, this.spinMicroseconds);
    // Handing the CPU to the rank that is awaited costs less than a sleep and its wake-up.
    for (let yields = 0; yields < Tuning.YieldsBeforeSleep; yields++) {
      if (this.spin(condition, 0)) return true;
      native().yieldCpu();
    }
    return this.spin(condition, 0);
  }

  /** Returns false if there was something to do after all. */
  private sleep(condition: Condition): boolean {
    const obstacle = condition.obstacle?.(true);
    if (obstacle !== undefined) throw obstacle;
    this.doorbell.announceSleep();
    try {
      if (this.poll() || condition.isMet()) return false;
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
