import { performance } from 'node:perf_hooks';
import { MpiError, show } from '../../base/errors.js';
import { giveBack, takeWriter } from '../../values/encoded.js';
import { encodeInto } from '../../values/encoder.js';
import type { Addresses, Payload } from '../../values/format.js';
import { Kind, type Message } from '../protocol.js';
import { sendable, unreadable } from '../thrown.js';

const MOST_MICROSECONDS = 2 ** 31 - 1;

/** The payload is valid only during the call. */
export type Send = (kind: Kind, number: number, payload: Payload) => void;

/** Runs a worker's tasks, and answers each. */
export class Runner {
  tasks: ReadonlyMap<unknown, (...args: never[]) => unknown> = new Map();
  private call: unknown[] | { readonly error: unknown } | undefined = undefined;
  private begun = 0;

  constructor(
    private readonly addresses: Addresses,
    private readonly send: Send,
  ) {}

  get hasTask(): boolean {
    return this.call !== undefined;
  }

  take(message: Message): void {
    this.begun = performance.now();
    try {
      this.call = message.read() as unknown[];
    } catch (cause) {
      this.call = { error: unreadable('the arguments', cause) };
    }
  }

  /** Runs the task that was taken. If that is asynchronous, it returns a promise. */
  run(): Promise<void> | undefined {
    const call = this.call!;
    this.call = undefined;
    let result: unknown;
    try {
      if (!Array.isArray(call)) throw call.error;
      const name = call.shift();
      const task = this.tasks.get(name) ?? refuse(name);
      result = task(...(call as never[]));
      if (typeof (result as Partial<Promise<unknown>> | undefined)?.then === 'function') {
        return Promise.resolve(result).then(
          (value) => this.answer(Kind.Result, value),
          (error) => this.answer(Kind.Failure, sendable(error)),
        );
      }
    } catch (error) {
      return void this.answer(Kind.Failure, sendable(error));
    }
    return void this.answer(Kind.Result, result);
  }

  answer(kind: Kind, value: unknown): void {
    const writer = takeWriter();
    let payload: Payload;
    try {
      payload = encodeInto(writer, value, this.addresses);
    } catch (error) {
      return this.answer(Kind.Failure, sendable(error));
    }
    const microseconds = Math.min(1000 * (performance.now() - this.begun), MOST_MICROSECONDS);
    this.send(kind, Math.ceil(microseconds), payload);
    giveBack(writer);
  }
}

/** A worker that replaces another may find the module changed. */
function refuse(name: unknown): never {
  throw new MpiError('ERR_ARG', { problem: `the module no longer exports ${show(name)}` });
}
