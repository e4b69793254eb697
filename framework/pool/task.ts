import { NO_BYTES } from '../base/views.js';
import { bytesToFill, joined, totalLength } from '../memory/recycled.js';
import { partsOf } from '../values/encoded.js';
import type { Payload } from '../values/format.js';

/** In microseconds. */
export const enum Work {
  /** A worker is given about so much at once, which lets the caller attend to it only now and then. */
  Horizon = 8000,
  /** One that has not answered for so long is given no more, and gives back what it has not begun. */
  Overdue = 2 * Horizon,
  /** Each task counts for at least this, which bounds their number. */
  Least = Horizon / 500,
}

/** How long one export's tasks have lately taken. */
export class Pace {
  microseconds: number = Work.Horizon;
  /** About the length of the longest recent answer. */
  bytes = 0;
  private samples = 0;

  note(microseconds: number, bytes: number): void {
    this.bytes = Math.max(bytes, 0.9 * this.bytes);
    const weight = 1 / Math.min(++this.samples, 8);
    this.microseconds += weight * (Math.min(microseconds, Work.Overdue) - this.microseconds);
  }
}

/** Whoever waits for the answers to some tasks. */
export interface Asker {
  readonly name: string;
  readonly pace: Pace;
  /** It wants no more answers, so its tasks need not run. */
  readonly isOver: boolean;
  /** It must not call into the program. Once it is over, it learns only that a task has ended. */
  answer(index: number, isFailure: boolean, value: unknown): void;
}

const LARGEST_SPARE_BYTES = 16 * 2 ** 20;

/** The last copy of large arrays that is no longer needed. It is in the cache, and needs no collection. */
let spare: Uint8Array = NO_BYTES;

/**
 * One call of an export. It is encoded once, and may be offered to several workers in turn. It is no
 * literal, since after a burst V8 would make those in the old space, where dead ones keep results alive.
 */
export class Task implements Payload {
  bytes: Uint8Array;
  from: number;
  to: number;
  attachments: Payload['attachments'];
  /** What it added to its worker's load. */
  microseconds = 0;
  private ownsBytes = false;

  constructor(
    readonly asker: Asker,
    readonly index: number,
    payload: Payload,
    /** The shared arrays that it names, by their addresses. */
    readonly shared?: ReadonlyMap<number, ArrayBuffer>,
  ) {
    this.bytes = payload.bytes;
    this.from = payload.from;
    this.to = payload.to;
    this.attachments = payload.attachments;
  }

  /** Copies the program's arrays, to which it still refers when it has just been encoded. */
  detach(): this {
    if (this.attachments === undefined) return this;
    const parts = partsOf(this);
    const length = totalLength(parts);
    const fits = length <= spare.length && spare.length <= 2 * length;
    this.bytes = joined(parts, fits ? spare : bytesToFill(length));
    if (fits) spare = NO_BYTES;
    [this.from, this.to, this.attachments, this.ownsBytes] = [0, length, undefined, true];
    return this;
  }

  /** It will not be sent again. */
  release(): void {
    if (this.ownsBytes && this.bytes.length <= LARGEST_SPARE_BYTES) spare = this.bytes;
  }
}

/** Decides where and when tasks run. */
export interface Scheduler {
  /** How many run at once. */
  readonly width: number;
  /** The task may be detached as soon as this returns. */
  submit(task: Task): void;
  /** The asker is over, with so many tasks unanswered. Returns how many run on, and could be stopped. */
  withdraw(asker: Asker, tasks: number): number;
  /** Ends the workers that run its tasks, where that can be done. */
  stop(asker: Asker): void;
  /** Whether the program waits for answers, which must then keep the process alive. */
  keepAlive(wanted: boolean): void;
  /** Called once no answer is wanted any more. */
  close(): Promise<void>;
}
