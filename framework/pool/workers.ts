import type { TypedArray, TypedArrayClass } from '../base/views.js';
import type { Desk } from './desk.js';
import type { CallOptions } from './options.js';
import type { ArgumentsOf } from './task-module.js';

/** What follows the name in `run`. The arguments may be left out if the export needs none. */
export type RunArguments<Export> =
  [] extends ArgumentsOf<Export>
    ? [args?: ArgumentsOf<Export>, options?: CallOptions]
    : [args: ArgumentsOf<Export>, options?: CallOptions];

/** What pools and teams have in common. */
export abstract class Workers {
  /** @internal */
  constructor(/** @internal */ protected readonly desk: Desk) {}

  /** A zeroed array that the caller and all workers share. It and its views pass by reference. */
  alloc<T extends TypedArray>(type: TypedArrayClass<T>, length: number): T {
    return this.desk.alloc(type, length);
  }

  /** Finishes what was accepted, and then ends the workers. */
  close(): Promise<void> {
    return this.desk.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
