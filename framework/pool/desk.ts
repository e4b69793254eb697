import { MpiError, show } from '../base/errors.js';
import { suggest } from '../base/suggest.js';
import type { TypedArray, TypedArrayClass } from '../base/views.js';
import { isWorthKeeping } from '../values/encoded.js';
import { Packer } from './packer.js';
import type { OwnArrays } from './shared-arrays.js';
import { type Asker, Pace, type Scheduler, type Task } from './task.js';

/** How long `close` waits for a stream that takes no further item. */
const STALLED_MILLISECONDS = 5000;

interface Abortable {
  abort(reason: unknown): void;
}

export interface DeskOptions {
  /** `pool` or `team`. */
  readonly noun: string;
  readonly names: readonly string[];
  readonly maxQueue?: number;
  /** Absent if the workers cannot share memory with the caller. */
  readonly arrays: OwnArrays | undefined;
}

/** Accepts the calls on a pool or a team, and knows when all have their answers. */
export class Desk {
  private readonly paces: ReadonlyMap<string, Pace>;
  /** Absent while it is in use, since a getter may make a call of its own. */
  private packer: Packer | undefined = undefined;
  private unanswered = 0;
  /** One listener serves all calls with a signal, or Node would warn of a leak. */
  private readonly signals = new Map<AbortSignal, { calls: Set<Abortable>; abort(): void }>();
  private closing: Promise<void> | undefined = undefined;
  /** The streams that may still take items. */
  private readonly streams = new Set<Abortable>();
  private onChange: (() => void) | undefined = undefined;

  constructor(
    readonly scheduler: Scheduler,
    private readonly options: DeskOptions,
  ) {
    this.paces = new Map(options.names.map((name) => [name, new Pace()]));
  }

  admit(name: string): Pace {
    const { names, maxQueue = Infinity } = this.options;
    const pace = this.paces.get(name);
    this.checkOpen();
    if (pace === undefined) {
      const problem = `${show(name)} is not a function that the module exports`;
      throw new MpiError('ERR_ARG', { problem, remedy: suggest(String(name), names) });
    }
    if (this.unanswered < this.scheduler.width + maxQueue) return pace;
    throw new MpiError('ERR_NO_MEM', {
      problem: `every worker is busy and the queue is full: maxQueue is ${maxQueue}`,
      remedy: 'Try again later, or raise maxQueue.',
    });
  }

  pack(asker: Asker, index: number, value: unknown): Task {
    const packer = this.packer ?? new Packer(this.options.arrays);
    this.packer = undefined;
    const task = packer.pack(asker, index, value);
    if (isWorthKeeping(packer.writer)) this.packer = packer;
    return task;
  }

  submit(task: Task): void {
    if (this.unanswered++ === 0) this.scheduler.keepAlive(true);
    this.scheduler.submit(task);
  }

  countAnswered(tasks: number): void {
    if ((this.unanswered -= tasks) > 0) return;
    this.scheduler.keepAlive(false);
    this.onChange?.();
  }

  setStreaming(stream: Abortable, isStreaming: boolean): void {
    if (isStreaming) this.streams.add(stream);
    else if (this.streams.delete(stream)) this.onChange?.();
  }

  listen(signal: AbortSignal, call: Abortable): void {
    const known = this.signals.get(signal);
    if (known !== undefined) return void known.calls.add(call);
    const calls = new Set([call]);
    const abort = (): void => calls.forEach((each) => each.abort(signal.reason));
    this.signals.set(signal, { calls, abort });
    signal.addEventListener('abort', abort);
  }

  unlisten(signal: AbortSignal, call: Abortable): void {
    const known = this.signals.get(signal);
    if (!known?.calls.delete(call) || known.calls.size > 0) return;
    signal.removeEventListener('abort', known.abort);
    this.signals.delete(signal);
  }

  alloc<T extends TypedArray>(type: TypedArrayClass<T>, length: number): T {
    const { arrays } = this.options;
    this.checkOpen();
    if (arrays !== undefined) return arrays.alloc(type, length);
    const problem = 'alloc needs a pool whose ranks are on one node';
    throw new MpiError('ERR_COMM', { problem, remedy: 'Pass an ordinary array, which is copied.' });
  }

  close(): Promise<void> {
    return (this.closing ??= this.drain().then(() => this.scheduler.close()));
  }

  private checkOpen(): void {
    if (this.closing !== undefined) throw this.closedError();
  }

  private closedError(): MpiError {
    return new MpiError('ERR_COMM', { problem: `this ${this.options.noun} has been closed` });
  }

  private async drain(): Promise<void> {
    // Its reader may have left without a word, or be the one that waits for this.
    const endStalled = (): void => {
      if (this.unanswered === 0) this.streams.forEach((stream) => stream.abort(this.closedError()));
    };
    while (this.unanswered > 0 || this.streams.size > 0) {
      const timer = setTimeout(endStalled, STALLED_MILLISECONDS);
      await new Promise<void>((resolve) => (this.onChange = resolve));
      clearTimeout(timer);
    }
  }
}
