import { performance } from 'node:perf_hooks';
import { type CallSite, captureCallSite } from '../base/call-site.js';
import { native, type Watcher } from '../native/binding.js';
import type { Doorbell } from './doorbell.js';
import type { Lookout } from './lookout.js';
import { type Condition, NEVER, type Pending } from './pending.js';
import { MOST_WAITS_SHOWN, type Waiting } from './wait-report.js';

const enum Tuning {
  /** The longest that one turn keeps timers and I/O waiting. */
  TurnMilliseconds = 1,
  /** Catches a prompt answer without the cost of sleeping. */
  SpinMicroseconds = 30,
  MostSkips = 63,
  /** How often a rank that awaits shows itself to the watchdog. */
  LookMilliseconds = 100,
}

/** What the background needs of `Progress`. */
interface Loop {
  readonly doorbell: Doorbell;
  readonly doorbellSegment: { readonly fd: number };
  readonly spinMicroseconds: number;
  readonly watchdog: Lookout | undefined;
  poll(): boolean;
  pollLast(): boolean;
  spin(condition: Condition, microseconds: number): boolean;
  prepareSleep(): void;
}

/** The program's `await` of one operation. */
interface Waiter {
  readonly settle: (error?: Error) => void;
  /** Has `site` filled in, by the next turn of the event loop. */
  locate(): void;
  site?: CallSite;
  /** When a look first saw it. */
  since?: number;
}

/**
 * Drives the progress loop from the event loop while non-blocking work is outstanding. Between
 * turns a native thread sleeps on the rank's doorbell, so nothing spins.
 */
export class Background {
  /** @internal Whether the native thread sleeps on the doorbell. */
  isWatching = false;
  /** @internal Counts the calls of `recheck`, for work that must notice obstacles unawaited. */
  rechecks = 0;
  /** @internal How much is in flight that needs the loop. */
  holds = 0;

  private scheduled = false;
  /** When the program must next let the event loop go on, or 0 if that has just happened. */
  private turnEnds = 0;
  private pollsUntil = 0;
  /** After polling in vain, so many awaits do not: the answer may need this rank's event loop. */
  private skips = 0;
  private misses = 0;
  private stopped = false;
  private watcher: Watcher | undefined;
  private lookTimer: NodeJS.Timeout | undefined;
  private readonly awaited = new Map<Pending, Waiter>();
  private unchecked: Pending[] = [];

  /** @internal */
  constructor(private readonly progress: Loop) {}

  /** Asks for turns until `release`. It does not keep the process alive. */
  hold(): void {
    this.holds++;
    if (!this.scheduled) this.schedule();
  }

  release(): void {
    this.holds--;
  }

  /** Asks for one turn, for work that rings no doorbell. */
  schedule(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(() => this.turn());
  }

  /** @internal Something, such as a peer's exit, may have put an obstacle before any waiter. */
  recheck(): void {
    this.rechecks++;
    this.unchecked = [...this.awaited.keys()];
    if (this.unchecked.length > 0) this.schedule();
  }

  /** @internal The microseconds for which an `await` may poll before it lets the event loop go on. */
  patience(): number {
    const mayPoll = this.awaited.size === 0 && --this.skips < 0;
    const microseconds = Math.min(this.progress.spinMicroseconds, Tuning.SpinMicroseconds);
    this.pollsUntil = mayPoll ? performance.now() + microseconds / 1000 : 0;
    return mayPoll ? microseconds : 0;
  }

  /**
   * @internal Polls for what is left of that patience. Returns whether the operation is done and the
   * program may go on at once, which saves a turn of the event loop. Timers and I/O still get theirs.
   */
  endsInThisTurn(pending: Pending): boolean {
    let now = performance.now();
    for (; !pending.done && now < this.pollsUntil; now = performance.now()) {
      this.progress.spin(pending, Math.ceil(1000 * (this.pollsUntil - now)));
    }
    if (this.pollsUntil > 0) {
      this.misses = pending.done ? 0 : Math.min(2 * this.misses + 1, Tuning.MostSkips);
      this.skips = this.misses;
      this.pollsUntil = 0;
    }
    if (!pending.done) return false;
    if (this.turnEnds === 0) this.turnEnds = now + Tuning.TurnMilliseconds;
    this.schedule();
    return now < this.turnEnds;
  }

  /** @internal Keeps the process alive until the operation is done, or rejects with its obstacle. */
  async completion(pending: Pending): Promise<void> {
    let resume: (outcome: Error | 'done' | 'locate') => void;
    const waiter: Waiter = {
      locate: () => resume('locate'),
      settle: (error) => {
        if (this.awaited.delete(pending) && this.awaited.size === 0) this.watcher?.keepAlive(false);
        this.progress.watchdog?.endWait();
        if (waiter.site) this.progress.watchdog?.showAwaited(this.oldestWaits());
        // In a later turn: a loop that awaits only microtasks would starve timers.
        setImmediate(() => resume(error ?? 'done'));
      },
    };
    if (pending.done) waiter.settle();
    else this.enrol(pending, waiter);
    for (;;) {
      const outcome = await new Promise<Parameters<typeof resume>[0]>((next) => (resume = next));
      if (outcome === 'done') return;
      if (outcome !== 'locate') throw outcome;
      // V8 traces the chain of awaits from here, so no stack had to be taken when the wait began.
      waiter.site = captureCallSite()();
    }
  }

  /** @internal Rejects whatever is still awaited, and takes no more turns. */
  stop(error: Error): void {
    this.stopped = true;
    this.rejectAll(error);
  }

  private get isNeeded(): boolean {
    return !this.stopped && (this.holds > 0 || this.awaited.size > 0);
  }

  private enrol(pending: Pending, waiter: Waiter): void {
    pending.onDone = waiter.settle;
    this.awaited.set(pending, waiter);
    this.unchecked.push(pending);
    this.progress.watchdog?.endWait();
    this.schedule();
  }

  private turn(): void {
    this.turnEnds = 0;
    if (this.stopped) return;
    this.scheduled = false;
    const awaitedBefore = this.awaited.size;
    if (this.holds === 0 && awaitedBefore === 0) return void (this.unchecked = []);
    if (this.work(awaitedBefore)) return this.schedule();
    this.rejectHopeless();
    if (this.isNeeded) this.watch();
  }

  /** Returns whether there may be more to do at once. */
  private work(awaitedBefore: number): boolean {
    const { progress } = this;
    const spin = Math.min(progress.spinMicroseconds, awaitedBefore && Tuning.SpinMicroseconds);
    const deadline = performance.now() + Tuning.TurnMilliseconds;
    while (progress.spin(NEVER, spin)) {
      progress.watchdog?.onActivity();
      if (this.awaited.size < awaitedBefore || performance.now() > deadline) return true;
    }
    return false;
  }

  private rejectHopeless(): void {
    for (const pending of this.unchecked.splice(0)) {
      const obstacle = pending.done ? undefined : pending.obstacle(false);
      if (obstacle !== undefined) this.awaited.get(pending)?.settle(obstacle);
    }
  }

  private watch(): void {
    const { progress } = this;
    this.watcher ??= native().createWatcher(progress.doorbellSegment.fd, () => {
      this.isWatching = false;
      this.turn();
    });
    this.watcher.keepAlive(this.awaited.size > 0);
    // A stalled rank that wakes to nothing has been asked to look.
    if (progress.watchdog?.isStalled) this.lookIn(0);
    else if (this.lookTimer === undefined) this.lookIn(Tuning.LookMilliseconds);
    if (this.isWatching) return;
    progress.doorbell.announceSleep();
    if (progress.pollLast()) {
      progress.doorbell.announceAwake();
      progress.watchdog?.onActivity();
      return this.schedule();
    }
    this.isWatching = true;
    progress.prepareSleep();
    this.watcher.arm();
  }

  private rejectAll(error: Error): void {
    for (const waiter of this.awaited.values()) waiter.settle(error);
  }

  private lookIn(milliseconds: number): void {
    clearTimeout(this.lookTimer);
    this.lookTimer = this.isNeeded
      ? setTimeout(() => this.look(), milliseconds).unref()
      : undefined;
  }

  /** What a blocked rank does each time that it wakes to nothing. */
  private look(): void {
    const { progress, awaited } = this;
    const { watchdog } = progress;
    const hasWorked = this.isNeeded && progress.poll();
    if (hasWorked) this.schedule();
    if (awaited.size > 0) {
      this.locateOldest();
      const deadlock = watchdog?.lookAwaiting(
        this.oldestWaits(),
        () => [...awaited.keys()],
        () => hasWorked || this.hasOtherEvents(),
      );
      if (deadlock !== undefined) this.rejectAll(deadlock);
    }
    if (hasWorked) watchdog?.onActivity();
    this.lookIn(Math.min(watchdog?.pause ?? Infinity, Tuning.LookMilliseconds));
  }

  private oldest(): [Pending, Waiter][] {
    const entries: [Pending, Waiter][] = [];
    for (const entry of this.awaited) if (entries.push(entry) === MOST_WAITS_SHOWN) break;
    return entries;
  }

  /** Only those that last from one look to the next, since it takes a stack trace. */
  private locateOldest(): void {
    for (const [, waiter] of this.oldest()) {
      if (waiter.since === undefined) waiter.since = performance.now();
      else if (waiter.site === undefined) waiter.locate();
    }
  }

  private oldestWaits(): Waiting[] {
    return this.oldest().flatMap(([condition, { site, since }]) =>
      site === undefined ? [] : { condition, site, since: since! },
    );
  }

  /** Whether the event loop would stay alive without the watcher. */
  private hasOtherEvents(): boolean {
    // Inside a timer's callback libuv does not count the other timers.
    if (process.getActiveResourcesInfo().includes('Timeout')) return true;
    if (this.watcher === undefined) return true;
    this.watcher.keepAlive(false);
    const isAlive = native().isEventLoopAlive();
    this.watcher.keepAlive(true);
    return isAlive;
  }
}
