import { performance } from 'node:perf_hooks';
import type { Link } from './link.js';
import { TaskQueue } from './task-queue.js';
import { type Asker, type Scheduler, type Task, Work } from './task.js';

/** Where a pool's workers come from. */
export interface Staff {
  readonly size: number;
  /** There are more tasks than workers. */
  onShortage?(): void;
  keepAlive?(wanted: boolean): void;
  close(): Promise<void>;
}

/**
 * Shares tasks out among a pool's workers, oldest first. Each gets a few milliseconds' worth ahead,
 * and what it has not begun is taken back when another is idle or it is slow.
 */
export class Dispatcher<Own extends Staff = Staff> implements Scheduler {
  /** Those that are ready. */
  readonly links = new Set<Link>();
  readonly queue = new TaskQueue();
  private failure: { readonly error: unknown } | undefined = undefined;
  readonly staff: Own;

  constructor(hire: (dispatcher: Dispatcher) => Own) {
    this.staff = hire(this);
  }

  get width(): number {
    return this.staff.size;
  }

  submit(task: Task): void {
    const isFirst = this.queue.first === undefined;
    this.queue.push(task);
    // Otherwise no worker has room, and the next answer will bring this one's turn nearer.
    if (isFirst) this.dispatch(performance.now());
  }

  withdraw(asker: Asker, tasks: number): number {
    const isOwn = (task: Task): boolean => task.asker === asker;
    let running = 0;
    for (const link of this.links) {
      if (!link.tasks.some(isOwn)) continue;
      this.queue.takeBack(link.recall());
      if (link.stop !== undefined) running += link.tasks.filter(isOwn).length;
    }
    this.queue.noteWithdrawn(tasks);
    return running;
  }

  stop(asker: Asker): void {
    for (const link of this.links) {
      if (!link.tasks.some((task) => task.asker === asker)) continue;
      this.queue.takeBack(link.recall());
      // The earlier ones have ended, and their answers are on the way.
      if (link.tasks.at(-1)?.asker === asker) link.stop?.();
    }
  }

  keepAlive(wanted: boolean): void {
    this.staff.keepAlive?.(wanted);
  }

  /** No worker is left, or will come. */
  fail(error: unknown): void {
    this.failure = { error };
    this.dispatch(0);
  }

  /** Call it when workers may have answered, come or gone. */
  balance(now: number): void {
    this.dispatch(now);
    let isOneIdle = false;
    for (const link of this.links) isOneIdle ||= link.tasks.length === 0;
    for (const link of this.links) {
      const isWanted = isOneIdle || link.isOverdue(now);
      if (isWanted && link.tasks.length > 1) this.queue.takeBack(link.recall());
    }
    this.dispatch(now);
  }

  close(): Promise<void> {
    return this.staff.close();
  }

  private dispatch(now: number): void {
    const { queue, failure } = this;
    for (let task; (task = queue.first) !== undefined;) {
      if (failure === undefined && !this.place(task, now)) return;
      queue.shift();
      if (failure !== undefined) task.asker.answer(task.index, true, failure.error);
    }
  }

  private place(task: Task, now: number): boolean {
    const microseconds = Math.max(Math.ceil(task.asker.pace.microseconds), Work.Least);
    let best: Link | undefined;
    for (const link of this.links) {
      const hasRoom =
        link.load === 0 || (link.load + microseconds <= Work.Horizon && !link.isOverdue(now));
      if (hasRoom && link.accepts(task) && (best === undefined || isBetter(link, best)))
        best = link;
    }
    if (best?.load !== 0) this.staff.onShortage?.();
    best?.give(task, microseconds, now);
    return best !== undefined;
  }
}

/** Of two that are idle, the one that answered last may still be awake. */
function isBetter(link: Link, other: Link): boolean {
  return link.load === other.load ? link.since > other.since : link.load < other.load;
}
