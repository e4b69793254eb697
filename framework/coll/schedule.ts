import { MpiError } from '../base/errors.js';
import { byteLengthOf, classOf, lengthOf, type TypedArray } from '../base/views.js';
import type { Collectives, Reduction } from './collectives.js';

/** `bytes` is the length that each of a step's arrays had when the step was planned. */
export interface TransferStep {
  readonly kind: 'send' | 'recv';
  readonly bytes: number;
  readonly buffer: TypedArray;
  readonly peer: number;
}

export interface LocalStep {
  readonly kind: 'local';
  readonly bytes: number;
  readonly arrays: readonly TypedArray[];
  perform(): void;
}

export type Round = readonly (TransferStep | LocalStep)[];

/** What a schedule needs of its `CollComm`. */
interface Ranks {
  readonly rank: number;
  readonly size: number;
  neighbour(distance: number): number;
  copy(target: TypedArray, source: TypedArray): void;
}

/** For each collective, a function that writes this rank's part of it into a schedule. */
export type Plans = {
  readonly [Name in keyof Collectives]: (
    schedule: Schedule,
    ...args: Parameters<Collectives[Name]>
  ) => void;
};

/**
 * One rank's part of a non-blocking collective, written down before any of it runs. The steps of a
 * round start in order: a copy or a reduction is complete before the next step starts, and a send
 * or a receive only when the round ends. Each receive must have the length of its message.
 */
export class Schedule {
  readonly rank: number;
  readonly size: number;
  private current: Round[number][] = [];
  /** @internal */
  readonly rounds: Round[] = [this.current];

  /** @internal */
  constructor(private readonly comm: Ranks) {
    this.rank = comm.rank;
    this.size = comm.size;
  }

  /** The rank `distance` places after this one, round the ring; negative goes backwards. */
  neighbour(distance: number): number {
    return this.comm.neighbour(distance);
  }

  /** All other ranks, starting with the next, so that not all ranks turn to the same one first. */
  others(): number[] {
    return Array.from({ length: this.size - 1 }, (_, step) => this.neighbour(step + 1));
  }

  /** An array of `model`'s type that belongs to this schedule alone. */
  temporary<T extends TypedArray>(model: T, length: number = lengthOf(model)): T {
    try {
      return new (classOf(model))(length);
    } catch (cause) {
      const problem = `cannot allocate ${length} elements for a non-blocking collective`;
      throw new MpiError('ERR_NO_MEM', { problem, cause });
    }
  }

  send(buffer: TypedArray, dest: number): void {
    this.current.push({ kind: 'send', bytes: byteLengthOf(buffer), buffer, peer: dest });
  }

  recv(buffer: TypedArray, source: number): void {
    this.current.push({ kind: 'recv', bytes: byteLengthOf(buffer), buffer, peer: source });
  }

  /** Copies between arrays of one type and length, unless they are the same memory. */
  copy(target: TypedArray, source: TypedArray): void {
    if (target !== source) this.local([target, source], () => this.comm.copy(target, source));
  }

  /** `out = left ∘ right`. `out` may be either input. */
  combine(op: Reduction, left: TypedArray, right: TypedArray, out: TypedArray): void {
    this.local([left, right, out], () => op.combine(left, right, out));
  }

  /** Later steps wait for every send and receive so far. The last round needs no end. */
  endRound(): void {
    if (this.current.length > 0) this.rounds.push((this.current = []));
  }

  private local(arrays: TypedArray[], perform: () => void): void {
    this.current.push({ kind: 'local', bytes: byteLengthOf(arrays[0]), arrays, perform });
  }
}
