import type { Sharing } from '../values/format.js';
import { Kind, type Message } from './protocol.js';
import { type Task, Work } from './task.js';
import { revived, unreadable } from './thrown.js';

/** A worker as its caller knows it: the tasks that it has, and the shared arrays that it holds. */
export abstract class Link implements Sharing {
  /** Given and not answered, oldest first. */
  readonly tasks: Task[] = [];
  /** The microseconds that those should take. */
  load = 0;
  /** When it last answered, or got a task while it had none. */
  since = 0;
  hasAnswered = false;
  readonly held = new Map<number, ArrayBuffer>();

  /** Whether the way to it is clear for this task. */
  abstract accepts(task: Task): boolean;

  /** Takes back the tasks that it has not begun, as far as that can be done. */
  abstract recall(): Task[];

  /** Ends the worker. Absent if that cannot be done. */
  stop?(): void;

  give(task: Task, microseconds: number, now: number): void {
    if (this.tasks.length === 0) this.since = now;
    this.tasks.push(task);
    this.load += task.microseconds = microseconds;
  }

  isOverdue(now: number): boolean {
    return 1000 * (now - this.since) > Work.Overdue;
  }

  bufferAt(address: number): ArrayBuffer {
    return this.held.get(address)!;
  }

  /** Forgets its last so many tasks, and returns them. */
  protected takeLast(count: number): Task[] {
    const taken = this.tasks.splice(this.tasks.length - count);
    for (const task of taken) this.load -= task.microseconds;
    return taken;
  }

  protected receive(message: Message, now: number): void {
    const { kind, number } = message;
    if (kind === Kind.Drop) return void this.held.delete(number);
    if (kind === Kind.Hold) return void this.held.set(number, this.tasks[0].shared!.get(number)!);
    const task = this.tasks.shift()!;
    const { asker, index, microseconds } = task;
    task.release();
    this.load -= microseconds;
    this.since = now;
    this.hasAnswered = true;
    asker.pace.note(number, message.length);
    if (asker.isOver) asker.answer(index, true, undefined);
    else asker.answer(index, ...outcomeOf(message));
  }
}

export function outcomeOf(message: Message): [isFailure: boolean, value: unknown] {
  try {
    const isFailure = message.kind === Kind.Failure || message.kind === Kind.Unready;
    return [isFailure, isFailure ? revived(message.read()) : message.read()];
  } catch (cause) {
    return [true, unreadable('the result', cause)];
  }
}
