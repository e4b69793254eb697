import { Operation } from '../base/operations.js';
import type { TypedArray } from '../base/views.js';
import type { Counts } from './counts.js';
import { Reductions } from './reductions.js';
import type { Request } from './request.js';

/**
 * The part of a communicator that moves blocks among all ranks. The same array as `send` and `recv`
 * means in place: it is the array of all blocks, and this rank's own is where it belongs. Each call
 * has a non-blocking form, which begins with `i`.
 */
export abstract class DataMovement extends Reductions {
  /** Returns once every rank has called it. */
  barrier(): void {
    this.run(Operation.Barrier);
  }

  ibarrier(): Request {
    return this.start(Operation.Barrier);
  }

  /** Copies the root's array to every rank's. */
  bcast(buffer: TypedArray, root: number = 0): void {
    this.run(Operation.Bcast, buffer, buffer, undefined, root);
  }

  ibcast(buffer: TypedArray, root: number = 0): Request {
    return this.start(Operation.Bcast, buffer, buffer, undefined, root);
  }

  /** The root gets every rank's `send`, in rank order. */
  gather<T extends TypedArray>(send: T, recv: T | undefined, root: number = 0): void {
    this.run(Operation.Gather, send, recv, undefined, root);
  }

  igather<T extends TypedArray>(send: T, recv: T | undefined, root: number = 0): Request {
    return this.start(Operation.Gather, send, recv, undefined, root);
  }

  /** As `gather`, with blocks of any lengths. Only the root needs `recv` and `counts`. */
  gatherv<T extends TypedArray>(
    send: T,
    recv: T | undefined,
    counts: Counts | undefined,
    root: number = 0,
  ): void {
    this.run(Operation.Gatherv, send, recv, undefined, root, undefined, counts);
  }

  igatherv<T extends TypedArray>(
    send: T,
    recv: T | undefined,
    counts: Counts | undefined,
    root: number = 0,
  ): Request {
    return this.start(Operation.Gatherv, send, recv, undefined, root, undefined, counts);
  }

  /** Rank i gets block i of the root's `send`. */
  scatter<T extends TypedArray>(send: T | undefined, recv: T, root: number = 0): void {
    this.run(Operation.Scatter, send, recv, undefined, root);
  }

  iscatter<T extends TypedArray>(send: T | undefined, recv: T, root: number = 0): Request {
    return this.start(Operation.Scatter, send, recv, undefined, root);
  }

  /** As `scatter`, with blocks of any lengths. Only the root needs `send` and `counts`. */
  scatterv<T extends TypedArray>(
    send: T | undefined,
    counts: Counts | undefined,
    recv: T,
    root: number = 0,
  ): void {
    this.run(Operation.Scatterv, send, recv, undefined, root, counts);
  }

  iscatterv<T extends TypedArray>(
    send: T | undefined,
    counts: Counts | undefined,
    recv: T,
    root: number = 0,
  ): Request {
    return this.start(Operation.Scatterv, send, recv, undefined, root, counts);
  }

  /** Every rank gets every rank's `send`, in rank order. */
  allgather<T extends TypedArray>(send: T, recv: T): void {
    this.run(Operation.Allgather, send, recv);
  }

  iallgather<T extends TypedArray>(send: T, recv: T): Request {
    return this.start(Operation.Allgather, send, recv);
  }

  allgatherv<T extends TypedArray>(send: T, recv: T, counts: Counts): void {
    this.run(Operation.Allgatherv, send, recv, undefined, 0, undefined, counts);
  }

  iallgatherv<T extends TypedArray>(send: T, recv: T, counts: Counts): Request {
    return this.start(Operation.Allgatherv, send, recv, undefined, 0, undefined, counts);
  }

  /** Block j of rank i's `send` becomes block i of rank j's `recv`. */
  alltoall<T extends TypedArray>(send: T, recv: T): void {
    this.run(Operation.Alltoall, send, recv);
  }

  ialltoall<T extends TypedArray>(send: T, recv: T): Request {
    return this.start(Operation.Alltoall, send, recv);
  }

  alltoallv<T extends TypedArray>(send: T, sendCounts: Counts, recv: T, recvCounts: Counts): void {
    this.run(Operation.Alltoallv, send, recv, undefined, 0, sendCounts, recvCounts);
  }

  ialltoallv<T extends TypedArray>(
    send: T,
    sendCounts: Counts,
    recv: T,
    recvCounts: Counts,
  ): Request {
    return this.start(Operation.Alltoallv, send, recv, undefined, 0, sendCounts, recvCounts);
  }
}
