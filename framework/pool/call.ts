import type { Desk } from './desk.js';
import type { Asker, Pace, Task } from './task.js';

/** One `run`, `map` or `stream` of the program's. */
export abstract class Call implements Asker {
  readonly pace: Pace;
  isOver = false;
  /** Once it is over: only the tasks that run on, and that its signal can still stop. */
  private unanswered = 0;

  /** Throws if the call is not accepted. */
  constructor(
    protected readonly desk: Desk,
    readonly name: string,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.pace = desk.admit(name);
  }

  answer(index: number, isFailure: boolean, value: unknown): void {
    this.unanswered--;
    if (this.isOver) return this.unlistenIfDone();
    this.onAnswer(index, isFailure, value);
    this.desk.countAnswered(1);
  }

  abort(reason: unknown): void {
    this.end();
    this.desk.scheduler.stop(this);
    this.onAbort(reason);
  }

  protected abstract onAnswer(index: number, isFailure: boolean, value: unknown): void;

  protected abstract onAbort(reason: unknown): void;

  protected pack(index: number, args: readonly unknown[]): Task {
    return this.desk.pack(this, index, [this.name, ...args]);
  }

  /** Throws if the signal is aborted. From now on that aborts the call. */
  protected begin(): void {
    if (this.signal === undefined) return;
    this.signal.throwIfAborted();
    this.desk.listen(this.signal, this);
  }

  protected submit(task: Task): void {
    this.unanswered++;
    this.desk.submit(task);
  }

  protected end(): void {
    const { desk, unanswered } = this;
    if (this.isOver) return;
    this.isOver = true;
    if (unanswered > 0) {
      this.unanswered = desk.scheduler.withdraw(this, unanswered);
      desk.countAnswered(unanswered);
    }
    this.unlistenIfDone();
  }

  private unlistenIfDone(): void {
    if (this.signal !== undefined && this.unanswered === 0) this.desk.unlisten(this.signal, this);
  }
}
