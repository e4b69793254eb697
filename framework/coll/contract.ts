import { type Decline, defineFramework } from '../mca/component.js';
import type { OperationName } from '../mca/rules.js';
import type { Services } from '../mca/services.js';
import type { TypedArray } from '../memory/views.js';
import type { Operand } from '../native/binding.js';
import type { Pending } from '../progress/pending.js';
import type { Blocks } from './blocks.js';
import type { CollComm } from './comm.js';
import type { OnFirstUse } from './shared/on-first-use.js';

/** An associative operator, as the algorithms see it. */
export interface Reduction {
  readonly commutative: boolean;
  readonly isBuiltIn: boolean;
  /** It works on groups of this many elements, which an algorithm must not split. */
  readonly width: number;
  /**
   * `out = left ∘ right`, for arrays of one type and length. `out` may be either
   * input, or another view of the same elements.
   */
  combine(left: TypedArray, right: TypedArray, out: TypedArray): void;
  /**
   * The same for `bytes` bytes from a byte offset into each operand. They hold whole groups of
   * elements of `model`'s type, whatever the type of the view that reaches them.
   */
  combineRange(
    model: TypedArray,
    left: Operand,
    leftAt: number,
    right: Operand,
    rightAt: number,
    out: Operand,
    outAt: number,
    bytes: number,
  ): void;
}

type Buf = TypedArray;
/** A buffer that only the root has. */
type RootBuf = TypedArray | undefined;

/**
 * The collectives, with checked arguments. In a reduction `send === recv` means in place, and
 * otherwise the two do not overlap. Elsewhere they overlap only where a rank's own block is already
 * where it belongs. No algorithm writes to `send`.
 */
export interface Collectives {
  barrier(): void;
  bcast(buffer: Buf, root: number): void;
  reduce(send: Buf, recv: RootBuf, op: Reduction, root: number): void;
  allreduce(send: Buf, recv: Buf, op: Reduction): void;
  /** Never in place. `send` holds one block of `recv`'s length for each rank. */
  reduceScatter(send: Buf, recv: Buf, op: Reduction): void;
  scan(send: Buf, recv: Buf, op: Reduction): void;
  /** Leaves `recv` alone on rank 0. */
  exscan(send: Buf, recv: Buf, op: Reduction): void;
  gather(send: Buf, recv: RootBuf, root: number): void;
  gatherv(send: Buf, recv: RootBuf, blocks: Blocks | undefined, root: number): void;
  scatter(send: RootBuf, recv: Buf, root: number): void;
  scatterv(send: RootBuf, blocks: Blocks | undefined, recv: Buf, root: number): void;
  allgather(send: Buf, recv: Buf): void;
  allgatherv(send: Buf, recv: Buf, blocks: Blocks): void;
  alltoall(send: Buf, recv: Buf): void;
  alltoallv(send: Buf, sendBlocks: Blocks, recv: Buf, recvBlocks: Blocks): void;
}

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

/** Several algorithms for one operation. Both functions must depend on the call alone. */
export interface Algorithms<Run> {
  readonly algorithms: Readonly<Record<string, Run>>;
  /** Names the best algorithm for a call, or passes the call to the next component. */
  choose(call: Call): string | Decline;
  /** Declines a call that a rule or a parameter would give to an algorithm that cannot do it. */
  check?(algorithm: string, call: Call): Decline | undefined;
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
