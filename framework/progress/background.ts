import { performance } from 'node:perf_hooks';
import { native, type Watcher } from '../native/binding.js';
import type { Condition, Pending } from './pending.js';
import type { Progress } from './progress.js';

const enum Tuning {
  /** The longest that one turn keeps timers and I/O waiting. */
  TurnMilliseconds = 1,
  /** Catches a prompt answer without the cost of sleeping. */
  SpinMicroseconds = 30,
}

const NEVER: Condition = { isMet: () => false };

/**
 * Drives the progress loop from the event loop while non-blocking work is outstanding. Between
 * turns a native thread sleeps on the rank's doorbell, so nothing spins.
 */
export class Background {
  /** @internal Whether the native thread sleeps on the doorbell. */
  isWatching = false;
  /** @internal Counts the calls of `recheck`, for work that must notice obstacles unawaited. */
  rechecks = 0;

  private holds = 0;
  private scheduled = false;
  private stopped = false;
  private watcher: Watcher | undefined;
  /** Each awaited operation, with the function that settles its promise. */
  private readonly awaited = new Map<Pending, (error?: Error) => void>();
  private unchecked: Pending[] = [];

  constructor(private readonly progress: Progress) {}

  /** Asks for turns until `release`. It does not keep the process alive. */
  hold(): void {
    this.holds++;
    this.schedule();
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

  /** Something happened, such as a peer's exit, that may have put an obstacle before any waiter. */
  recheck(): void {
    this.rechecks++;
    this.unchecked = [...this.awaited.keys()];
    if (this.unchecked.length > 0) this.schedule();
  }

  /** Keeps the process alive until the operation is done, or rejects with its obstacle. */
  completion(pending: Pending): Promise<void> {
    return new Promise((resolve, reject) => {
      // Always in a later turn: a loop that awaits only microtasks would starve timers.
      const settle = (error?: Error): void => {
        if (this.awaited.delete(pending) && this.awaited.size === 0) this.watcher?.keepAlive(false);
        setImmediate(() => (error ? reject(error) : resolve()));
      };
      if (pending.done) return settle();
      pending.onDone = settle;
      this.awaited.set(pending, settle);
      this.unchecked.push(pending);
      this.schedule();
    });
  }

  /** @internal Rejects whatever is still awaited, and takes no more turns. */
  stop(error: Error): void {
    this.stopped = true;
    for (const settle of this.awaited.values()) settle(error);
  }

  private turn(): void {
    if (this.stopped) return;
    this.scheduled = false;
    const awaitedBefore = this.awaited.size;
    if (this.holds === 0 && awaitedBefore === 0) return void (this.unchecked = []);
    if (this.work(awaitedBefore)) return this.schedule();
    this.rejectHopeless();
    if (this.holds > 0 || this.awaited.size > 0) this.watch();
  }

  /** Returns whether there may be more to do at once. */
  private work(awaitedBefore: number): boolean {
    const { progress } = this;
    const spin = Math.min(progress.spinMicroseconds, awaitedBefore && Tuning.SpinMicroseconds);
    const deadline = performance.now() + Tuning.TurnMilliseconds;
    while (progress.spin(NEVER, spin)) {
      if (this.awaited.size < awaitedBefore || performance.now() > deadline) return true;
    }
    return false;
  }

  private rejectHopeless(): void {
    for (const pending of this.unchecked.splice(0)) {
      const obstacle = pending.done ? undefined : pending.obstacle(false);
      if (obstacle !== undefined) this.awaited.get(pending)?.(obstacle);
    }
  }

  private watch(): void {
    const { progress } = this;
    this.watcher ??= native().createWatcher(progress.doorbellSegment.fd, () => {
      this.isWatching = false;
      this.turn();
    });
    this.watcher.keepAlive(this.awaited.size > 0);
    if (this.isWatching) return;
    progress.doorbell.announceSleep();
    if (progress.poll()) {
      progress.doorbell.announceAwake();
      return this.schedule();
    }
    this.isWatching = true;
    this.watcher.arm();
  }
}
