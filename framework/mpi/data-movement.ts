import { Operation } from '../base/operations.js';
import type { TypedArray } from '../base/views.js';
import type { Views } from './checks.js';
import type { Counts } from './counts.js';
import { ALLTOALLW } from './direct-plans.js';
import type { PersistentRequest } from './persistent.js';
import { Reductions } from './reductions.js';
import type { Request } from './request.js';
import type { Data } from './strided-view.js';

/**
 * The part of a communicator that moves blocks among all ranks. The same array as `send` and `recv`
 * means in place: it is the array of all blocks, and this rank's own is where it belongs. Each call
 * has a non-blocking form, which begins with `i`, and a
 * persistent one, which ends with `Init`.
 */
export abstract class DataMovement extends Reductions {
  /** Returns once every rank has called it. */
  barrier(): void {
    this.run(Operation.Barrier);
  }

  ibarrier(): Request {
    return this.start(Operation.Barrier);
  }

  barrierInit(): PersistentRequest {
    return this.persist(Operation.Barrier);
  }

  /** Copies the root's array to every rank's. */
  bcast(buffer: Data, root: number = 0): void {
    this.run(Operation.Bcast, buffer, buffer, undefined, root);
  }

  ibcast(buffer: Data, root: number = 0): Request {
    return this.start(Operation.Bcast, buffer, buffer, undefined, root);
  }

  bcastInit(buffer: Data, root: number = 0): PersistentRequest {
    return this.persist(Operation.Bcast, buffer, buffer, undefined, root);
  }

  /** The root gets every rank's `send`, in rank order. */
  gather<T extends TypedArray>(send: Data<T>, recv: Data<T> | undefined, root: number = 0): void {
    this.run(Operation.Gather, send, recv, undefined, root);
  }

  igather<T extends TypedArray>(
    send: Data<T>,
    recv: Data<T> | undefined,
    root: number = 0,
  ): Request {
    return this.start(Operation.Gather, send, recv, undefined, root);
  }

  gatherInit<T extends TypedArray>(
    send: Data<T>,
    recv: Data<T> | undefined,
    root: number = 0,
  ): PersistentRequest {
    return this.persist(Operation.Gather, send, recv, undefined, root);
  }

  /** As `gather`, with blocks of any lengths. Only the root needs `recv` and `counts`. */
  gatherv<T extends TypedArray>(
    send: Data<T>,
    recv: Data<T> | undefined,
    counts: Counts | undefined,
    root: number = 0,
  ): void {
    this.run(Operation.Gatherv, send, recv, undefined, root, undefined, counts);
  }

  igatherv<T extends TypedArray>(
    send: Data<T>,
    recv: Data<T> | undefined,
    counts: Counts | undefined,
    root: number = 0,
  ): Request {
    return this.start(Operation.Gatherv, send, recv, undefined, root, undefined, counts);
  }

  gathervInit<T extends TypedArray>(
    send: Data<T>,
    recv: Data<T> | undefined,
    counts: Counts | undefined,
    root: number = 0,
  ): PersistentRequest {
    return this.persist(Operation.Gatherv, send, recv, undefined, root, undefined, counts);
  }

  /** Rank i gets block i of the root's `send`. */
  scatter<T extends TypedArray>(send: Data<T> | undefined, recv: Data<T>, root: number = 0): void {
    this.run(Operation.Scatter, send, recv, undefined, root);
  }

  iscatter<T extends TypedArray>(
    send: Data<T> | undefined,
    recv: Data<T>,
    root: number = 0,
  ): Request {
    return this.start(Operation.Scatter, send, recv, undefined, root);
  }

  scatterInit<T extends TypedArray>(
    send: Data<T> | undefined,
    recv: Data<T>,
    root: number = 0,
  ): PersistentRequest {
    return this.persist(Operation.Scatter, send, recv, undefined, root);
  }

  /** As `scatter`, with blocks of any lengths. Only the root needs `send` and `counts`. */
  scatterv<T extends TypedArray>(
    send: Data<T> | undefined,
    counts: Counts | undefined,
    recv: Data<T>,
    root: number = 0,
  ): void {
    this.run(Operation.Scatterv, send, recv, undefined, root, counts);
  }

  iscatterv<T extends TypedArray>(
    send: Data<T> | undefined,
    counts: Counts | undefined,
    recv: Data<T>,
    root: number = 0,
  ): Request {
    return this.start(Operation.Scatterv, send, recv, undefined, root, counts);
  }

  scattervInit<T extends TypedArray>(
    send: Data<T> | undefined,
    counts: Counts | undefined,
    recv: Data<T>,
    root: number = 0,
  ): PersistentRequest {
    return this.persist(Operation.Scatterv, send, recv, undefined, root, counts);
  }

  /** Every rank gets every rank's `send`, in rank order. */
  allgather<T extends TypedArray>(send: Data<T>, recv: Data<T>): void {
    this.run(Operation.Allgather, send, recv);
  }

  iallgather<T extends TypedArray>(send: Data<T>, recv: Data<T>): Request {
    return this.start(Operation.Allgather, send, recv);
  }

  allgatherInit<T extends TypedArray>(send: Data<T>, recv: Data<T>): PersistentRequest {
    return this.persist(Operation.Allgather, send, recv);
  }

  allgatherv<T extends TypedArray>(send: Data<T>, recv: Data<T>, counts: Counts): void {
    this.run(Operation.Allgatherv, send, recv, undefined, 0, undefined, counts);
  }

  iallgatherv<T extends TypedArray>(send: Data<T>, recv: Data<T>, counts: Counts): Request {
    return this.start(Operation.Allgatherv, send, recv, undefined, 0, undefined, counts);
  }

  allgathervInit<T extends TypedArray>(
    send: Data<T>,
    recv: Data<T>,
    counts: Counts,
  ): PersistentRequest {
    return this.persist(Operation.Allgatherv, send, recv, undefined, 0, undefined, counts);
  }

  /** Block j of rank i's `send` becomes block i of rank j's `recv`. */
  alltoall<T extends TypedArray>(send: Data<T>, recv: Data<T>): void {
    this.run(Operation.Alltoall, send, recv);
  }

  ialltoall<T extends TypedArray>(send: Data<T>, recv: Data<T>): Request {
    return this.start(Operation.Alltoall, send, recv);
  }

  alltoallInit<T extends TypedArray>(send: Data<T>, recv: Data<T>): PersistentRequest {
    return this.persist(Operation.Alltoall, send, recv);
  }

  alltoallv<T extends TypedArray>(
    send: Data<T>,
    sendCounts: Counts,
    recv: Data<T>,
    recvCounts: Counts,
  ): void {
    this.run(Operation.Alltoallv, send, recv, undefined, 0, sendCounts, recvCounts);
  }

  ialltoallv<T extends TypedArray>(
    send: Data<T>,
    sendCounts: Counts,
    recv: Data<T>,
    recvCounts: Counts,
  ): Request {
    return this.start(Operation.Alltoallv, send, recv, undefined, 0, sendCounts, recvCounts);
  }

  alltoallvInit<T extends TypedArray>(
    send: Data<T>,
    sendCounts: Counts,
    recv: Data<T>,
    recvCounts: Counts,
  ): PersistentRequest {
    return this.persist(Operation.Alltoallv, send, recv, undefined, 0, sendCounts, recvCounts);
  }

  /** Rank i's `sendViews[j]` goes to rank j's `recvViews[i]`. */
  alltoallw(sendViews: Views, recvViews: Views): void {
    this.runDirect(ALLTOALLW, sendViews, recvViews);
  }

  ialltoallw(sendViews: Views, recvViews: Views): Request {
    return this.startDirect(ALLTOALLW, sendViews, recvViews);
  }

  alltoallwInit(sendViews: Views, recvViews: Views): PersistentRequest {
    return this.persistDirect(ALLTOALLW, sendViews, recvViews);
  }
}
