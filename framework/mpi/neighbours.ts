import type { TypedArray } from '../base/views.js';
import type { Views } from './checks.js';
import type { Counts } from './counts.js';
import { DataMovement } from './data-movement.js';
import * as plans from './direct-plans.js';
import type { PersistentRequest } from './persistent.js';
import type { Request } from './request.js';
import type { Data } from './strided-view.js';

/**
 * The part of a communicator that moves blocks among neighbours in a grid or a graph. A buffer has
 * a block for each of `sources` or `destinations`; that of `PROC_NULL` is left alone. All ranks
 * must make each call.
 */
export abstract class Neighbours extends DataMovement {
  /** The ranks that this one hears from. In a grid: for each axis, the one below and the one above. */
  get sources(): readonly number[] {
    return Object.freeze([...this.peers().sources]);
  }

  /** The ranks that this one sends to. In a grid they are its `sources`. */
  get destinations(): readonly number[] {
    return Object.freeze([...this.peers().destinations]);
  }

  /** Block i of `recv` gets the `send` of source i. */
  neighborAllgather<T extends TypedArray>(send: Data<T>, recv: Data<T>): void {
    this.runDirect(plans.NEIGHBOR_ALLGATHER, send, recv);
  }

  ineighborAllgather<T extends TypedArray>(send: Data<T>, recv: Data<T>): Request {
    return this.startDirect(plans.NEIGHBOR_ALLGATHER, send, recv);
  }

  neighborAllgatherInit<T extends TypedArray>(send: Data<T>, recv: Data<T>): PersistentRequest {
    return this.persistDirect(plans.NEIGHBOR_ALLGATHER, send, recv);
  }

  /** As `neighborAllgather`, with blocks of any lengths. */
  neighborAllgatherv<T extends TypedArray>(send: Data<T>, recv: Data<T>, counts: Counts): void {
    this.runDirect(plans.NEIGHBOR_ALLGATHERV, send, recv, undefined, counts);
  }

  ineighborAllgatherv<T extends TypedArray>(send: Data<T>, recv: Data<T>, counts: Counts): Request {
    return this.startDirect(plans.NEIGHBOR_ALLGATHERV, send, recv, undefined, counts);
  }

  neighborAllgathervInit<T extends TypedArray>(
    send: Data<T>,
    recv: Data<T>,
    counts: Counts,
  ): PersistentRequest {
    return this.persistDirect(plans.NEIGHBOR_ALLGATHERV, send, recv, undefined, counts);
  }

  /** Block i of `send` goes to destination i, and block i of `recv` comes from source i. */
  neighborAlltoall<T extends TypedArray>(send: Data<T>, recv: Data<T>): void {
    this.runDirect(plans.NEIGHBOR_ALLTOALL, send, recv);
  }

  ineighborAlltoall<T extends TypedArray>(send: Data<T>, recv: Data<T>): Request {
    return this.startDirect(plans.NEIGHBOR_ALLTOALL, send, recv);
  }

  neighborAlltoallInit<T extends TypedArray>(send: Data<T>, recv: Data<T>): PersistentRequest {
    return this.persistDirect(plans.NEIGHBOR_ALLTOALL, send, recv);
  }

  /** As `neighborAlltoall`, with blocks of any lengths. */
  neighborAlltoallv<T extends TypedArray>(
    send: Data<T>,
    sendCounts: Counts,
    recv: Data<T>,
    recvCounts: Counts,
  ): void {
    this.runDirect(plans.NEIGHBOR_ALLTOALLV, send, recv, sendCounts, recvCounts);
  }

  ineighborAlltoallv<T extends TypedArray>(
    send: Data<T>,
    sendCounts: Counts,
    recv: Data<T>,
    recvCounts: Counts,
  ): Request {
    return this.startDirect(plans.NEIGHBOR_ALLTOALLV, send, recv, sendCounts, recvCounts);
  }

  neighborAlltoallvInit<T extends TypedArray>(
    send: Data<T>,
    sendCounts: Counts,
    recv: Data<T>,
    recvCounts: Counts,
  ): PersistentRequest {
    return this.persistDirect(plans.NEIGHBOR_ALLTOALLV, send, recv, sendCounts, recvCounts);
  }

  /** As `neighborAlltoall`, with a buffer or a view for each neighbour: a halo exchange. */
  neighborAlltoallw(sendViews: Views, recvViews: Views): void {
    this.runDirect(plans.NEIGHBOR_ALLTOALLW, sendViews, recvViews);
  }

  ineighborAlltoallw(sendViews: Views, recvViews: Views): Request {
    return this.startDirect(plans.NEIGHBOR_ALLTOALLW, sendViews, recvViews);
  }

  neighborAlltoallwInit(sendViews: Views, recvViews: Views): PersistentRequest {
    return this.persistDirect(plans.NEIGHBOR_ALLTOALLW, sendViews, recvViews);
  }
}
