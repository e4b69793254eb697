import { performance } from 'node:perf_hooks';
import type { Communicator } from '../mpi/communicator.js';
import { Batch, receiveBatch } from './batch.js';
import type { Dispatcher, Staff } from './dispatcher.js';
import { Link } from './link.js';
import { Kind, NO_PAYLOAD } from './protocol.js';
import type { Task } from './task.js';

/**
 * The link to another rank. Nothing can be recalled from there, so it has one batch at a time, of
 * one call's tasks, and hands back the rest of a batch that takes too long.
 */
class RankLink extends Link {
  private isSent = false;

  constructor(
    private readonly comm: Communicator,
    readonly rank: number,
    private readonly dispatcher: Dispatcher,
  ) {
    super();
  }

  accepts({ asker }: Task): boolean {
    return !this.isSent && (this.tasks.length === 0 || this.tasks[0].asker === asker);
  }

  override give(task: Task, microseconds: number, now: number): void {
    if (this.tasks.length === 0) queueMicrotask(() => void this.exchange());
    super.give(task, microseconds, now);
  }

  recall(): Task[] {
    return [];
  }

  private async exchange(): Promise<void> {
    const { comm, rank, dispatcher, tasks } = this;
    this.isSent = true;
    try {
      if (!tasks[0].asker.isOver) {
        const batch = new Batch();
        for (const task of tasks) batch.add(Kind.Task, 0, task);
        const sending = comm.isend(batch.take(), rank);
        const answers = await receiveBatch(comm, rank, this);
        sending.wait();
        const now = performance.now();
        for (const message of answers) this.receive(message, now);
      }
      dispatcher.queue.takeBack(this.takeLast(tasks.length));
    } catch (error) {
      // Any of them may have run.
      for (const { asker, index } of tasks) asker.answer(index, true, error);
      dispatcher.links.delete(this);
      if (dispatcher.links.size === 0) dispatcher.fail(error);
    }
    this.isSent = false;
    dispatcher.balance(performance.now());
  }
}

/** Other ranks may use these after their pool has closed, and can then no longer say when they cease. */
const lentForGood: Link['held'][] = [];

/** The workers of `poolOver`. They cannot be replaced. */
export class RankStaff implements Staff {
  readonly size: number;
  private readonly links: readonly RankLink[];

  constructor(
    dispatcher: Dispatcher,
    private readonly comm: Communicator,
  ) {
    this.size = comm.size - 1;
    this.links = Array.from(
      { length: this.size },
      (_, at) => new RankLink(comm, at + 1, dispatcher),
    );
    for (const link of this.links) dispatcher.links.add(link);
  }

  async close(): Promise<void> {
    const batch = new Batch();
    batch.add(Kind.Close, 0, NO_PAYLOAD);
    const bytes = batch.take();
    // A rank that has ended needs no telling.
    await Promise.allSettled(this.links.map(({ rank }) => this.comm.isend(bytes, rank)));
    this.comm.free();
    for (const { held, tasks } of this.links) {
      for (const { shared = [] } of tasks) for (const [at, buffer] of shared) held.set(at, buffer);
      if (held.size > 0) lentForGood.push(held);
    }
  }
}
