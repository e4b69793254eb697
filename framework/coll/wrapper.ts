import { type OperationName, OPERATIONS } from '../base/operations.js';
import type { Services } from '../boot/services.js';
import { defineFramework } from '../mca/component.js';
import type { Elements } from '../memory/strided.js';
import type { Pending } from '../progress/pending.js';
import type { Reduction } from './collectives.js';
import type { Call, CollContext, Operations } from './contract.js';

/** A kind of call, and the algorithm that rules and priorities gave it to. */
export interface Choice extends Call {
  readonly operation: OperationName;
  readonly component: string;
  readonly algorithm: string;
}

/**
 * Returns what to run in place of `next`. It is asked when a choice is made, and its answer serves
 * any number of like calls, so what belongs to one call happens in the function that it returns.
 */
export type Interceptor<Run> = (next: Run, choice: Choice) => Run;

/** One message of a `DirectCall`. A receive without `data` takes any size. */
export interface Edge {
  readonly peer: number;
  readonly data: Elements | undefined;
}

/**
 * A collective in which each block goes straight to its rank, so that there is no algorithm to
 * choose: a neighbour collective, `alltoallw`, `reduceScatterv`, or a non-blocking one on values.
 */
export interface DirectCall {
  /** Such as `ineighborAlltoall` or `values.ibcast`. */
  readonly name: string;
  readonly isBlocking: boolean;
  /** What this rank sends. */
  readonly bytes: number;
  /** @internal In the order in which they are matched, as are `receives`. */
  readonly sends: readonly Edge[];
  /** @internal */
  readonly receives: readonly Edge[];
  /** @internal What it fills without a message. */
  readonly filled: readonly Elements[];
  /** @internal */
  readonly op?: Reduction;
  /** @internal */
  readonly root?: number;
}

/** The operations that a wrapper stands around on one communicator; any subset will do. */
export type Interceptors = { readonly [Name in OperationName]?: Interceptor<Operations[Name]> } & {
  /** Stands around each direct call. If that is not blocking, `next` returns its `Pending`. */
  direct?(call: DirectCall, next: () => Pending | undefined): Pending | undefined;
  /** Called when the communicator is freed. */
  free?(): void;
};

/** An open wrapper, which gives each communicator its interceptors. */
export interface CollWrapperModule {
  /**
   * Called for each new communicator, and must not communicate. `beneath` runs collectives of the
   * wrapper's own, which no wrapper sees.
   */
  wrap(context: Pick<CollContext, 'comm' | 'beneath'>): Interceptors;
  /** Called when the rank finalizes, before the PML closes. */
  close?(): void;
}

/**
 * Stands around every selected collective while `coll_<name>_enable` is set. It is opened once,
 * before any rank's `init` returns. The highest priority is outermost.
 */
export const CollWrapper = defineFramework<Services, CollWrapperModule>('coll', {
  wraps: true,
  methods: ['wrap'],
});

/** Any collective. A non-blocking one returns its `Pending`. */
type AnyRun = (...args: unknown[]) => Pending | undefined;

/** Treats every operation alike. */
export function interceptAll(interceptor: Interceptor<AnyRun>): Interceptors {
  return Object.fromEntries(OPERATIONS.map((operation) => [operation, interceptor]));
}

/** Puts `run` inside a stack of wrappers, of which the first is outermost. */
export function intercept<Run>(stack: readonly Interceptors[], run: Run, choice: Choice): Run {
  return stack.reduceRight((next, interceptors) => {
    const interceptor = interceptors[choice.operation] as Interceptor<Run> | undefined;
    return interceptor?.call(interceptors, next, choice) ?? next;
  }, run);
}
