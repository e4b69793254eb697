// The calls that end in one promise.
import { MpiError, show } from '../base/errors.js';
import { checkOptions } from '../launcher/requirements.js';
import { Call } from './call.js';
import type { Desk } from './desk.js';
import {
  CALL_REQUIREMENTS,
  type CallOptions,
  MAP_REQUIREMENTS,
  type MapOptions,
} from './options.js';

type Settle = (value: never) => void;

class Run extends Call {
  constructor(
    desk: Desk,
    name: string,
    options: CallOptions | undefined,
    private readonly resolve: Settle,
    private readonly reject: Settle,
  ) {
    super(desk, name, options?.signal);
  }

  start(args: readonly unknown[]): void {
    const task = this.pack(0, args);
    this.begin();
    // In this order, an idle worker reads the arrays while they are copied.
    this.submit(task);
    try {
      task.detach();
    } catch (error) {
      this.abort(error);
    }
  }

  protected onAnswer(_: number, isFailure: boolean, value: unknown): void {
    this.end();
    (isFailure ? this.reject : this.resolve)(value as never);
  }

  protected onAbort(reason: unknown): void {
    this.reject(reason as never);
  }
}

export function run<Result>(
  desk: Desk,
  name: string,
  args: readonly unknown[] = [],
  options?: CallOptions,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    if (options !== undefined) checkOptions('run', options, CALL_REQUIREMENTS, 'ERR_ARG');
    if (!Array.isArray(args)) {
      const problem = `${show(args)} is not an array of arguments`;
      throw new MpiError('ERR_ARG', { problem, remedy: 'Put even a single one in brackets.' });
    }
    new Run(desk, name, options, resolve, reject).start(args);
  });
}

class Mapping extends Call {
  private results: unknown[] = [];
  private done = 0;
  private isReportDue = false;

  constructor(
    desk: Desk,
    name: string,
    private readonly options: MapOptions,
    private readonly resolve: Settle,
    private readonly reject: Settle,
  ) {
    super(desk, name, options.signal);
  }

  start(items: Iterable<unknown>): void {
    // All first, so that none runs if one cannot be sent.
    const tasks = Array.from(items, (item, index) => this.pack(index, [item]).detach());
    this.results = tasks.map(() => undefined);
    this.begin();
    for (const task of tasks) if (!this.isOver) this.submit(task);
    if (tasks.length === 0) this.report();
  }

  protected onAnswer(index: number, isFailure: boolean, value: unknown): void {
    if (isFailure) return this.onAbort(value);
    this.results[index] = value;
    this.done++;
    if (this.isReportDue) return;
    this.isReportDue = true;
    queueMicrotask(() => this.report());
  }

  protected onAbort(reason: unknown): void {
    this.end();
    this.reject(reason as never);
  }

  private report(): void {
    const { results, done } = this;
    this.isReportDue = false;
    try {
      if (!this.isOver) this.options.onProgress?.(done, results.length);
    } catch (error) {
      this.onAbort(error);
    }
    if (done < results.length) return;
    this.end();
    this.resolve(results as never);
  }
}

export function checkIterable(items: unknown, ...kinds: symbol[]): void {
  if (kinds.some((kind) => typeof Object(items)[kind] === 'function')) return;
  const remedy = Symbol.asyncIterator in Object(items) ? 'stream takes an async one.' : undefined;
  throw new MpiError('ERR_ARG', { problem: `${show(items)} is not an iterable of items`, remedy });
}

export function map<Result>(
  desk: Desk,
  name: string,
  items: Iterable<unknown>,
  options: MapOptions = {},
): Promise<Result[]> {
  return new Promise((resolve, reject) => {
    checkOptions('map', options, MAP_REQUIREMENTS, 'ERR_ARG');
    checkIterable(items, Symbol.iterator);
    new Mapping(desk, name, options, resolve, reject).start(items);
  });
}
