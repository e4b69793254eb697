import { MpiError, show } from '../base/errors.js';
import { type OperationName, OPERATIONS } from '../base/operations.js';
import { suggest } from '../base/suggest.js';
import type { TypedArray, TypedArrayClass } from '../base/views.js';
import type { Explanation } from '../coll/dispatch.js';
import { typicalCall } from '../coll/typical-call.js';
import type { PhaseGroup } from '../pml/contract.js';
import { allocateShared } from './allocation.js';
import { DataMovement } from './data-movement.js';
import { MAX, Op, SUM } from './operators.js';
import { Values } from './values.js';

const LAST_CONTEXT = 0x7ffffffe;

/** What each rank tells the others in a `split`. */
const enum Wish {
  Color,
  Key,
  NextContext,
  Length,
}

function sortByKey(ranks: number[], wishes: Float64Array): void {
  ranks.sort((a, b) => wishes[a * Wish.Length + Wish.Key] - wishes[b * Wish.Length + Wish.Key]);
}

function checkInteger(value: number, role: string): void {
  if (Number.isSafeInteger(value)) return;
  throw new MpiError('ERR_ARG', { problem: `${role} is ${show(value)}, not an integer` });
}

/** A group of ranks and a private space for their messages. `init()` gives the one of all ranks. */
export class Communicator extends DataMovement {
  /** The same calls for any JavaScript value. */
  readonly values: Values = new Values(this);
  private wishes: Float64Array | undefined = undefined;
  private phaseGroup: PhaseGroup | undefined = undefined;

  /**
   * Ranks of one `color` get a communicator of their own, ordered by `key` and then by their rank
   * here. A rank whose color is `undefined` joins none. All ranks must call it.
   */
  split(color: number, key?: number): Communicator;
  split(color: number | undefined, key?: number): Communicator | undefined;
  split(color: number | undefined, key: number = 0): Communicator | undefined {
    if (color !== undefined) checkInteger(color, 'color');
    checkInteger(key, 'key');
    const { runtime } = this;
    const { members } = this.group;
    const all = (this.wishes ??= new Float64Array(Wish.Length * this.size));
    const own = Wish.Length * this.rank;
    all[own + Wish.Color] = color ?? NaN;
    all[own + Wish.Key] = key;
    all[own + Wish.NextContext] = runtime.nextContext;
    this.allgather(all, all);

    // No member has used this context, and none will again, so no message can go astray.
    let context = 0;
    let isInOrder = true;
    const chosen: number[] = [];
    for (let at = 0, lastKey = -Infinity; at < all.length; at += Wish.Length) {
      context = Math.max(context, all[at + Wish.NextContext]);
      if (all[at + Wish.Color] !== color) continue;
      chosen.push((at / Wish.Length) | 0);
      isInOrder &&= lastKey <= all[at + Wish.Key];
      lastKey = all[at + Wish.Key];
    }
    if (context > LAST_CONTEXT) {
      throw new MpiError('ERR_COMM', { problem: 'this job has made its 2^30 communicators' });
    }
    runtime.nextContext = context + 2;
    if (color === undefined) return undefined;

    if (!isInOrder) sortByKey(chosen, all);
    const rank = chosen.indexOf(this.rank);
    for (let place = 0; place < chosen.length; place++) chosen[place] = members[chosen[place]];
    return new Communicator(runtime, { members: chosen, rank }, context | 0);
  }

  /** Splits into the groups of ranks that can share memory. */
  splitByNode(): Communicator {
    const { job } = this.runtime;
    return this.split(job.nodeOf(job.rank));
  }

  /** The same ranks, with messages that never meet those of this communicator. */
  dup(): Communicator {
    return this.split(0);
  }

  /** One zeroed array that all ranks see. All must call it, and be on one node. */
  allocShared<T extends TypedArray>(type: TypedArrayClass<T>, length: number): T {
    this.checkUsable();
    const { job, memory } = this.runtime;
    if (!this.group.members.every((rank) => job.isLocal(rank))) {
      const problem = 'allocShared needs a communicator whose ranks are on one node';
      throw new MpiError('ERR_COMM', { problem, remedy: 'Use splitByNode() to get one.' });
    }
    return allocateShared(this, memory, type, length);
  }

  /**
   * Begins phase `n` of the program, or with 0 ends the current one, like `MPI_Pcontrol`. All ranks
   * must call it alike. pml/profile-guided chooses a protocol for each phase; other PMLs ignore it.
   */
  phase(n: number): void {
    this.checkUsable();
    if (!Number.isSafeInteger(n) || n < 0) {
      throw new MpiError('ERR_ARG', { problem: `the phase is ${show(n)}, not a whole number` });
    }
    this.phaseGroup ??= { maximize: (values) => this.allreduce(values, values, MAX) };
    this.runtime.pml.phase?.(n, this.phaseGroup);
  }

  /** Releases the communicator's resources. Requests that are in flight still complete. */
  free(): void {
    this.checkUsable();
    if (this.context === 0) {
      const problem = 'the world communicator cannot be freed';
      throw new MpiError('ERR_COMM', { problem, remedy: 'Call finalize() to end this rank.' });
    }
    this.freed = true;
    this.table.free();
  }

  /** Ends the whole job with `code` as its exit status. */
  abort(code: number = 1): never {
    // Only the low byte reaches the shell, and a failure must not turn into 0 on the way.
    const status = code === 0 ? 0 : (Number.isInteger(code) && code & 0xff) || 1;
    return this.runtime.abort(status);
  }

  /** Says which component and algorithm would run a collective of this size, and why. */
  explain(operation: OperationName, bytes: number = 0, op: Op = SUM): Explanation {
    this.checkUsable();
    if (!OPERATIONS.includes(operation)) {
      const remedy = suggest(String(operation), OPERATIONS);
      throw new MpiError('ERR_ARG', { problem: `${show(operation)} is not a collective`, remedy });
    }
    if (!Number.isSafeInteger(bytes) || bytes < 0) {
      throw new MpiError('ERR_COUNT', { problem: `bytes is ${show(bytes)}, not a whole number` });
    }
    if (!(op instanceof Op))
      throw new MpiError('ERR_OP', { problem: `${show(op)} is not an operator` });
    return this.table.dispatchOf(operation).explain(typicalCall(operation, bytes, op));
  }
}
