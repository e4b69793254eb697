import { MpiError, show } from '../base/errors.js';
import { type OperationName, OPERATIONS } from '../base/operations.js';
import { suggest } from '../base/suggest.js';
import type { TypedArray, TypedArrayClass } from '../base/views.js';
import type { Explanation } from '../coll/dispatch.js';
import { typicalCall } from '../coll/typical-call.js';
import type { PhaseGroup } from '../pml/contract.js';
import { allocate, allocateShared } from './allocation.js';
import type { Neighbourhood } from './direct-plans.js';
import { Grid, type GridOptions } from './grid.js';
import { agreeOnContext, checkGraph, checkGroup, type GraphEdges } from './groups.js';
import { Neighbours } from './neighbours.js';
import { MAX, Op, SUM } from './operators.js';
import { Values } from './values.js';
import { openWindow } from './window-opening.js';
import type { Window } from './window.js';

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
export class Communicator extends Neighbours {
  /** The same calls for any JavaScript value. */
  readonly values: Values = new Values(this);
  private wishes: Float64Array | undefined = undefined;
  private phaseGroup: PhaseGroup | undefined = undefined;

  /** Each member's rank in the world. */
  get worldRanks(): readonly number[] {
    return Object.freeze([...this.group.members]);
  }

  /** Of a grid: the number of ranks along each axis. */
  get dims(): readonly number[] {
    return this.grid().dims;
  }

  /** Of a grid: whether the ends of each axis are neighbours. */
  get periodic(): readonly boolean[] {
    return this.grid().periodic;
  }

  /** Of a grid: this rank's place along each axis. */
  get coords(): readonly number[] {
    return this.grid().coords;
  }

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
    this.claim(context);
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
    return this.split(0).arranged(this.neighbourhood);
  }

  /**
   * A communicator of these ranks, numbered in this order. Only they need call it, with the same
   * list; any other rank gets `undefined` at once.
   */
  create(ranks: ArrayLike<number>): Communicator | undefined {
    this.checkUsable();
    const chosen = checkGroup(ranks, this.size);
    const rank = chosen.indexOf(this.rank);
    if (rank < 0) return undefined;
    const context = agreeOnContext(this.table.comm, chosen, this.runtime.nextContext);
    this.claim(context);
    const members = chosen.map((member) => this.group.members[member]);
    return new Communicator(this.runtime, { members, rank }, context | 0);
  }

  /** The ranks as a grid, in their order, last axis fastest. Ranks beyond it get `undefined`. */
  cart(dims: ArrayLike<number>, options: GridOptions = {}): Communicator | undefined {
    this.checkUsable();
    const shape = Grid.shapeOf(dims, options, this.size);
    const shapes = this.values.allgather(JSON.stringify(shape));
    const other = shapes.findIndex((text) => text !== shapes[0]);
    if (other >= 0) {
      const problem = `the grid is ${shapes[0]} on rank 0, but ${shapes[other]} on rank ${other}`;
      throw new MpiError('ERR_MISMATCH', { problem });
    }
    const isInside = this.rank < shape.dims.reduce((size, count) => size * count, 1);
    return this.split(isInside ? 0 : undefined)?.arranged(
      new Grid(shape.dims, shape.periodic, this.rank),
    );
  }

  coordsOf(rank: number): number[] {
    return this.grid().coordsOf(rank);
  }

  /** On a periodic axis, a coordinate beyond either end wraps round. */
  rankAt(coords: ArrayLike<number>): number {
    return this.grid().rankAt(coords);
  }

  /** The ranks `by` places before and after this one along an axis: `PROC_NULL` beyond an end. */
  shift(axis: number, by: number = 1): { source: number; dest: number } {
    return this.grid().shift(axis, by);
  }

  /** Cuts a grid into those of the axes that are kept: `[false, true]` gives each row its own. */
  sub(keep: readonly boolean[]): Communicator {
    const { grid, color } = this.grid().part(keep);
    return this.split(color).arranged(grid);
  }

  /** The same ranks, each with the neighbours that it names. Both ends must name an edge. */
  graph(edges: GraphEdges): Communicator {
    const neighbourhood = checkGraph(this, edges);
    return this.split(0).arranged(neighbourhood);
  }

  /** Opens each rank's array to the others, for one-sided calls. The lengths may differ. */
  window<T extends TypedArray>(array: T): Window<T> {
    return openWindow(this, array);
  }

  /** A window on a new zeroed array in the shared heap, which is the quickest kind. */
  allocWindow<T extends TypedArray>(type: TypedArrayClass<T>, length: number): Window<T> {
    this.checkUsable();
    return openWindow(this, allocate(this.runtime.memory, type, length));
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

  private claim(context: number): void {
    if (context > LAST_CONTEXT) {
      throw new MpiError('ERR_COMM', { problem: 'this job has made its 2^30 communicators' });
    }
    this.runtime.nextContext = context + 2;
  }

  private arranged(neighbourhood: Neighbourhood | undefined): this {
    this.neighbourhood = neighbourhood;
    return this;
  }

  private grid(): Grid {
    if (this.neighbourhood instanceof Grid) return this.neighbourhood;
    const remedy = 'Use the communicator that cart() returns.';
    throw new MpiError('ERR_COMM', { problem: 'this communicator is not a grid', remedy });
  }
}
