import { Fifo } from '../base/fifo.js';
import type { Task } from './task.js';

/** The tasks that no worker has. Those that were taken back come first, and unwanted ones never. */
export class TaskQueue {
  private readonly recalled = new Fifo<Task>();
  private readonly fresh = new Fifo<Task>();
  private length = 0;
  private withdrawn = 0;

  get first(): Task | undefined {
    for (let task; (task = this.recalled.first ?? this.fresh.first); this.shift()) {
      if (!task.asker.isOver) return task;
    }
    return undefined;
  }

  push(task: Task): void {
    this.fresh.push(task);
    this.length++;
  }

  takeBack(tasks: readonly Task[]): void {
    for (const task of tasks) this.recalled.push(task);
    this.length += tasks.length;
  }

  shift(): void {
    (this.recalled.first ? this.recalled : this.fresh).shift();
    this.length--;
  }

  /** Up to so many have become unwanted. Once they may be half of all, their memory is let go. */
  noteWithdrawn(tasks: number): void {
    if (2 * (this.withdrawn += tasks) < this.length) return;
    const wanted: Task[] = [];
    for (let task; (task = this.first); this.shift()) wanted.push(task);
    for (const task of wanted) this.push(task);
    this.withdrawn = 0;
  }
}
