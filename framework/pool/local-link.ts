import type { SegmentHandle } from '../memory/segment.js';
import { native } from '../native/binding.js';
import { createLineSegment, Line } from './line.js';
import { Link, outcomeOf } from './link.js';
import { Kind, type Message, NO_PAYLOAD } from './protocol.js';
import { type Extension, Switchboard } from './switchboard.js';
import type { Task } from './task.js';

/** A worker that has moved so much in one turn might fill its ring while the caller naps. */
const BULK_BYTES = 128 * 1024;
/** With so many unanswered, more are likely to follow. */
const BURST_TASKS = 4;

/** The link to a worker that this program has started. */
export class LocalLink extends Link implements Extension {
  /** Resolves to the names of the module's functions. */
  readonly ready: Promise<string[]>;
  isInTransit = true;
  private readonly board = Switchboard.get();
  private readonly segment = createLineSegment();
  private readonly line: Line;
  private onReady!: (isFailure: boolean, value: unknown) => void;
  private tasksSent = 0;

  constructor(private readonly kill: () => void) {
    super();
    const { readers, extensions } = this.board;
    const onMessage = (message: Message): void => this.onMessage(message);
    this.line = new Line(this.segment, { readers, sharing: this, onMessage });
    this.ready = new Promise((resolve, reject) => {
      this.onReady = (isFailure, value) => (isFailure ? reject(value) : resolve(value as string[]));
    });
    extensions.add(this);
    this.board.wake();
  }

  get handle(): SegmentHandle {
    return this.segment.handle;
  }

  accepts(): boolean {
    return !this.isInTransit && !this.line.isSending;
  }

  override give(task: Task, microseconds: number, now: number): void {
    const cpu = this.tasks.length >= BURST_TASKS ? native().currentCpu() : -1;
    if (this.line.busyCpu[0] !== cpu) this.line.busyCpu[0] = cpu;
    const isSent = this.line.send(Kind.Task, this.tasksSent, task);
    this.tasksSent = (this.tasksSent + 1) | 0;
    if (!isSent || this.tasks.length === 0) this.board.wake();
    super.give(task, microseconds, now);
  }

  recall(): Task[] {
    const next = Atomics.exchange(this.line.turn, 0, this.tasksSent);
    this.line.abandonMessage();
    this.board.wake();
    return this.takeLast((this.tasksSent - next) | 0);
  }

  override stop(): void {
    this.kill();
  }

  /** Asks the worker to end, and returns whether it will hear that soon. */
  dismiss(): boolean {
    const isIdle = this.accepts() && this.tasks.length === 0;
    this.isInTransit = true;
    this.board.wake();
    return isIdle && this.line.send(Kind.Close, 0, NO_PAYLOAD);
  }

  /** The worker has ended. What it answered before that still counts. */
  close(): void {
    const { readers, extensions } = this.board;
    while (readers.poll());
    this.isInTransit = true;
    extensions.delete(this);
    this.line.close();
    this.segment.close();
    this.board.wake();
  }

  flush(): void {
    this.line.flush();
  }

  dueIn(): number {
    const { line, tasks } = this;
    if (tasks.length === 0) return Infinity;
    return line.isSending || line.isReceiving ? 0 : tasks[0].asker.pace.microseconds / 1000;
  }

  slack(now: number): number {
    const { line, tasks } = this;
    const isBulky = line.bytesMoved >= BULK_BYTES || line.isSending || line.isReceiving;
    line.bytesMoved = 0;
    if (isBulky) return 0;
    if (tasks.length === 0 || this.isOverdue(now)) return Infinity;
    return ((tasks.length - 1) * tasks[0].asker.pace.microseconds) / 1000;
  }

  private onMessage(message: Message): void {
    if (message.kind !== Kind.Ready && message.kind !== Kind.Unready) {
      return this.receive(message, this.board.now);
    }
    this.onReady(...outcomeOf(message));
  }
}
