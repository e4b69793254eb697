import { Readable } from 'node:stream';
import { checkOptions } from '../launcher/requirements.js';
import { Call } from './call.js';
import { checkIterable } from './calls.js';
import type { Desk } from './desk.js';
import { STREAM_REQUIREMENTS, type StreamOptions } from './options.js';
import { Work } from './task.js';

type Items = Iterable<unknown> | AsyncIterable<unknown>;

/** For each worker: the items that have been taken, and whose results have not. */
const enum Window {
  Least = 4,
  Most = 256,
  /** Of those items or their results, unless they are fewer than the least. */
  Bytes = 16 * 2 ** 20,
}

interface Outcome {
  readonly isFailure: boolean;
  readonly value: unknown;
}

/** Takes items as results are taken, so that a few are in flight however many there are. */
class Streaming extends Call {
  /** By their place in the output. */
  private readonly outcomes = new Map<number, Outcome>();
  private taken = 0;
  private answered = 0;
  private given = 0;
  private itemBytes = 0;
  /** How the items ended, if they have. */
  private ending: Outcome | undefined = undefined;
  private abortion: Outcome | undefined = undefined;
  private onOutcome: (() => void) | undefined = undefined;
  private endSource: (() => void) | undefined = undefined;
  private onRoom: (() => void) | undefined = undefined;

  constructor(
    desk: Desk,
    name: string,
    private readonly options: StreamOptions,
  ) {
    super(desk, name, options.signal);
    this.begin();
    desk.setStreaming(this, true);
  }

  async *results(items: Items): AsyncGenerator<unknown, void, undefined> {
    void this.feed(items);
    try {
      for (;;) {
        const isLast = this.given === this.taken;
        const outcome = this.abortion ?? (isLast ? this.ending : this.outcomes.get(this.given));
        if (outcome === undefined) await new Promise<void>((wake) => (this.onOutcome = wake));
        else if (outcome.isFailure) throw outcome.value;
        else if (isLast) return;
        else yield this.give(outcome);
      }
    } finally {
      this.end();
      this.stopFeeding();
    }
  }

  protected onAnswer(index: number, isFailure: boolean, value: unknown): void {
    const place = this.options.ordered === false ? this.answered++ : index;
    this.outcomes.set(place, { isFailure, value });
    if (place === this.given) this.onOutcome?.();
  }

  protected onAbort(reason: unknown): void {
    this.abortion = { isFailure: true, value: reason };
    this.onOutcome?.();
    this.stopFeeding();
  }

  private get isFull(): boolean {
    const byTime = Math.min((2 * Work.Horizon) / this.pace.microseconds, Window.Most);
    const bytes = Math.max(this.itemBytes, this.pace.bytes);
    const each = Math.max(Math.min(byTime, Window.Bytes / bytes), Window.Least);
    return this.taken - this.given >= each * this.desk.scheduler.width;
  }

  private give({ value }: Outcome): unknown {
    this.outcomes.delete(this.given++);
    if (!this.isFull) this.onRoom?.();
    return value;
  }

  private stopFeeding(): void {
    this.desk.setStreaming(this, false);
    this.endSource?.();
    this.endSource = undefined;
    this.onRoom?.();
  }

  private async feed(items: Items): Promise<void> {
    try {
      if (this.isOver) return;
      const source = iteratorOf(items);
      // Not by `for await`, which could end a source only once its next item has come.
      this.endSource = () => void endEarly(items, source);
      for (let next = await source.next(); !next.done; next = await source.next()) {
        if (this.isOver) return;
        const task = this.pack(this.taken, [next.value]).detach();
        this.itemBytes = Math.max(task.to - task.from, 0.9 * this.itemBytes);
        this.taken++;
        this.submit(task);
        if (this.isFull) await new Promise<void>((wake) => (this.onRoom = wake));
        this.onRoom = undefined;
        if (this.isOver) return;
      }
      this.endSource = undefined;
      this.ending = { isFailure: false, value: undefined };
    } catch (error) {
      this.ending = { isFailure: true, value: error };
    }
    this.stopFeeding();
    this.onOutcome?.();
  }
}

function iteratorOf(items: Items): Iterator<unknown> | AsyncIterator<unknown> {
  const asynchronous = (items as Partial<AsyncIterable<unknown>>)[Symbol.asyncIterator];
  return asynchronous?.call(items) ?? (items as Iterable<unknown>)[Symbol.iterator]();
}

async function endEarly(items: Items, source: ReturnType<typeof iteratorOf>): Promise<void> {
  try {
    if (items instanceof Readable) items.destroy();
    await source.return?.();
  } catch {
    // The stream has ended already, for a reason of its own.
  }
}

// eslint-disable-next-line require-yield
async function* refused(error: unknown): AsyncGenerator<never, void, undefined> {
  throw error;
}

export function stream<Result>(
  desk: Desk,
  name: string,
  items: Items,
  options: StreamOptions = {},
): AsyncGenerator<Result, void, undefined> {
  try {
    checkOptions('stream', options, STREAM_REQUIREMENTS, 'ERR_ARG');
    checkIterable(items, Symbol.iterator, Symbol.asyncIterator);
    return new Streaming(desk, name, options).results(items) as AsyncGenerator<Result, void>;
  } catch (error) {
    return refused(error);
  }
}
