import type { TypedArray } from '../base/views.js';
import type { Services } from '../boot/services.js';
import type { Reduction } from '../coll/collectives.js';
import type { CollComm } from '../coll/comm.js';
import { defineFramework } from '../mca/component.js';
import type { Memory } from '../memory/copy.js';
import type { Channel } from '../pml/contract.js';

/** What a typed array holds. */
export type Element = number | bigint;

/** Equality as `compareAndSwap` has it: that of `===`, except that NaN is NaN. */
export function isSameElement(a: Element, b: Element): boolean {
  return a === b || (a !== a && b !== b);
}

/**
 * One window, as one rank works on it. Ranks are the window's and offsets are in elements. All
 * arguments have been checked: `data` has the window's type and is not empty, the range lies in the
 * target's array, and a fence or a lock allows the call. The target may be this rank.
 */
export interface OscModule {
  /** `data` may be changed once this returns, as may that of `accumulate`. */
  put(data: TypedArray, rank: number, offset: number): void;
  /** `data` is filled by the next `flush`, `unlock` or `fence` at the latest. */
  get(data: TypedArray, rank: number, offset: number): void;
  /** This and the next two are atomic among each other, and take effect in the order of the calls. */
  accumulate(data: TypedArray, rank: number, offset: number, op: Reduction): void;
  fetchAndOp(value: Element, rank: number, offset: number, op: Reduction): Element;
  compareAndSwap(expected: Element, value: Element, rank: number, offset: number): Element;
  /** Blocks until it is granted. If it throws, the lock is not held. */
  lock(rank: number, shared: boolean): void;
  /** Flushes first. */
  unlock(rank: number, shared: boolean): void;
  /** Returns once this rank's calls on `rank`, or on all, have taken effect. */
  flush(rank: number | undefined): void;
  /** All ranks call it. It returns once all their calls have taken effect. */
  fence(): void;
  /** All ranks call it, holding no lock. It is a fence, after which the array is the program's alone. */
  free(): void;
  /** This rank finalizes with the window open. It must not block, and waiters for its locks must fail. */
  close(): void;
  /** Where a range can be loaded and stored directly, if it can. A view is then copied in one pass. */
  locate?(rank: number, offset: number, length: number): { memory: Memory; at: number } | undefined;
}

/** What a one-sided component is given for each window. */
export interface OscContext extends Services {
  /** This rank's. All have one type. */
  readonly array: TypedArray;
  /** The window's ranks, for a `SharedSegment` or for messages that all exchange in step. */
  readonly comm: CollComm;
  /** The same ranks, for the component's own messages. Every tag is free. */
  readonly channel: Channel;
  /** The operators that a call may have, in one order on all ranks. */
  readonly operators: readonly Reduction[];
  /** A new array of the window's type. */
  readonly arrayOf: (length: number) => TypedArray;
  readonly barrier: () => void;
  /** Returns all ranks' values, which may be whatever `structuredClone` can copy. */
  readonly allgather: <Value>(value: Value) => Value[];
  /** `left ∘ right`, to be stored in an array of the window's type. */
  readonly combine: (op: Reduction, left: Element, right: Element) => Element;
}

/**
 * One-sided communication. For each window, all its ranks open the components together, best first,
 * until one accepts. Opening may communicate, and must give the same answer on every rank.
 */
export const Osc = defineFramework<OscContext, OscModule>('osc', {
  methods: [
    ...(['put', 'get', 'accumulate', 'fetchAndOp', 'compareAndSwap'] as const),
    ...(['lock', 'unlock', 'flush', 'fence', 'free', 'close'] as const),
  ],
});

/** An open wrapper, which stands around each window. */
export interface OscWrapperModule {
  wrap(beneath: OscModule, context: OscContext): OscModule;
  /** Called when the rank finalizes. */
  close?(): void;
}

/** Stands around every window while `osc_<name>_enable` is set. The highest priority is outermost. */
export const OscWrapper = defineFramework<Services, OscWrapperModule>('osc', {
  wraps: true,
  methods: ['wrap'],
});
