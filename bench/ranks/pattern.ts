import type { Communicator } from 'tsmpi';
import type { Opening } from '../protocol.js';

export interface Arrays {
  readonly send: Float64Array;
  readonly recv: Float64Array;
  /** The same, a view for each message of a window. */
  readonly sends: readonly Float64Array[];
  readonly recvs: readonly Float64Array[];
}

/** A workload on arrays, as one rank sees it. bench/peers/ has the same in C and Python. */
export interface Pattern {
  /** The lengths of the arrays in blocks, if not one. */
  readonly sendBlocks?: number;
  readonly recvBlocks?: number;
  /** Whether the two arrays are one. */
  readonly isInPlace?: boolean;
  /** If only `run` adjacent elements in each `period` take part. */
  readonly spacing?: { readonly run: number; readonly period: number };
  /** Prepares the calls on reused arrays. */
  open?(arrays: Arrays): void;
  close?(): void;
  /** For calls that the other ranks do not wait for: meets them, before and after each that is checked. */
  settle?(): void;
  /** Makes one call. `next` are the arrays of the next one, if there is one. */
  step(arrays: Arrays, call: number, next: Arrays | undefined): void;
  /** Whether this rank has input and output in a call, if not always. */
  sends?(call: number): boolean;
  receives?(call: number): boolean;
  /** Element `i` of the output, if this rank receives in that call. */
  expected(i: number, call: number): number;
}

export type PatternMaker = (world: Communicator, opening: Opening) => Pattern;

/** Element `i` of a rank's input when results are checked. Sums of these are exact. */
export function inputOf(rank: number, i: number): number {
  return (rank + 1) * 2 ** 28 + i;
}
