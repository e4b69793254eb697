import type { Operation, OperationName } from '../base/operations.js';
import type { Services } from '../boot/services.js';
import { type Decline, defineFramework } from '../mca/component.js';
import type { Pending } from '../progress/pending.js';
import type { Collectives, Reduction } from './collectives.js';
import type { CollComm } from './comm.js';
import type { OnFirstUse } from './on-first-use.js';

/**
 * `ibarrier`, `ibcast` and so on, with the same arguments. Each must return without waiting for any
 * rank, advance from the progress loop, and report a failure in its result and not by throwing
 * there. Any number may be in flight. `CollComm.scheduled` makes one from a plan.
 */
export type NonBlockingCollectives = {
  [Name in keyof Collectives as `i${Name}`]: (...args: Parameters<Collectives[Name]>) => Pending;
};

export type Operations = Collectives & NonBlockingCollectives;

/** What all ranks know of a call, and so all that a choice of algorithm may rest on. */
export interface Call {
  /**
   * One rank's buffer, or for gather, scatter, allgather, alltoall and reduceScatter one block. For
   * allgatherv it is the mean block. Other uneven calls have no size that all ranks know, and give 0.
   */
  readonly bytes: number;
  /** Set for reductions. */
  readonly op: Reduction | undefined;
  /** For reductions the size of an element, and otherwise 1. */
  readonly elementBytes: number;
}

/**
 * @internal An algorithm that can check a call's arguments itself, as the program gave them. It
 * serves every communicator of one node that has as many ranks, with no module opened for it.
 */
export interface Shortcut {
  /** It takes every call up to so many bytes, with any operator that it does not refuse. */
  readonly limit: number;
  /** Readies a communicator for calls that are to be quick from the first. */
  prepare(comm: CollComm): void;
  /**
   * Starts a call of at most `limit` bytes, even a blocking one. Returns `undefined`, with nothing
   * done, unless the arguments are right, no array is empty and none needs a copy first.
   */
  start(
    comm: CollComm,
    operation: Operation,
    limit: number,
    send: unknown,
    recv: unknown,
    op: Reduction | undefined,
    root: number,
    sendCounts: unknown,
    recvCounts: unknown,
  ): Pending | undefined;
}

/** Several algorithms for one operation. Both functions must depend on the call alone. */
export interface Algorithms<Run> {
  readonly algorithms: Readonly<Record<string, Run>>;
  /** Names the best algorithm for a call, or passes the call to the next component. */
  choose(call: Call): string | Decline;
  /** Declines a call that a rule or a parameter would give to an algorithm that cannot do it. */
  check?(algorithm: string, call: Call): Decline | undefined;
  /** @internal */
  readonly shortcut?: Shortcut;
}

/** The operations that a component offers on one communicator; any subset will do. */
export type CollModule = {
  readonly [Name in OperationName]?: Operations[Name] | Algorithms<Operations[Name]>;
} & {
  /** Called when the communicator is freed. Non-blocking operations in flight must still complete. */
  free?(): void;
};

export interface Selection<Run> {
  /** The algorithm for a call. The arguments are the fields of `Call`. */
  select(bytes: number, op?: Reduction, elementBytes?: number): Run;
}

/** Some of a communicator's ranks, with the collectives that they would have as a communicator. */
export interface Subgroup {
  readonly comm: CollComm;
  /** Chooses among all components. Use it only within a blocking collective of the whole. */
  readonly select: <Name extends keyof Collectives>(operation: Name) => Selection<Operations[Name]>;
}

/** What a collective component is given for each communicator. */
export interface CollContext extends Services {
  readonly comm: CollComm;
  /** Chooses among the components of lower priority, for one that passes a call on. All ranks must. */
  readonly beneath: <Name extends OperationName>(operation: Name) => Selection<Operations[Name]>;
  /** Its members give the same `ranks`, each including itself. It does not communicate. */
  readonly subgroup: (ranks: readonly number[]) => Subgroup;
  /**
   * Defers what must not be made in `open`, such as anything with a `SharedSegment`, to the first
   * `get`. It is let go when the communicator is freed.
   */
  readonly onFirstUse: <T>(make: () => T) => OnFirstUse<T>;
}

/**
 * Collectives. A component is opened for each communicator, on first use. Opening must not
 * communicate, and must give the same answer on every rank.
 */
export const Coll = defineFramework<CollContext, CollModule>('coll');
