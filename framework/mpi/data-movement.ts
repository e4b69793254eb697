import type { TypedArray } from '../base/views.js';
import type { Counts } from './counts.js';
import * as calls from './movement-calls.js';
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
    this.checkUsable();
    try {
      this.coll.barrier.select(0)();
    } catch (error) {
      throw this.table.failed(error);
    }
  }

  ibarrier(): Request {
    this.checkUsable();
    return this.requestFor('ibarrier', this.coll.ibarrier.select(0)());
  }

  /** Copies the root's array to every rank's. */
  bcast(buffer: TypedArray, root: number = 0): void {
    this.checkUsable();
    try {
      calls.bcast(this.coll.bcast, this, buffer, root);
    } catch (error) {
      throw this.table.failed(error);
    }
  }

  ibcast(buffer: TypedArray, root: number = 0): Request {
    this.checkUsable();
    return this.requestFor('ibcast', calls.bcast(this.coll.ibcast, this, buffer, root));
  }

  /** The root gets every rank's `send`, in rank order. */
  gather<T extends TypedArray>(send: T, recv: T | undefined, root: number = 0): void {
    this.checkUsable();
    try {
      calls.gather(this.coll.gather, this, send, recv, root);
    } catch (error) {
      throw this.table.failed(error);
    }
  }

  igather<T extends TypedArray>(send: T, recv: T | undefined, root: number = 0): Request {
    this.checkUsable();
    return this.requestFor('igather', calls.gather(this.coll.igather, this, send, recv, root));
  }

  /** As `gather`, with blocks of any lengths. Only the root needs `recv` and `counts`. */
  gatherv<T extends TypedArray>(
    send: T,
    recv: T | undefined,
    counts: Counts | undefined,
    root: number = 0,
  ): void {
    this.checkUsable();
    try {
      calls.gatherv(this.coll.gatherv, this, send, recv, counts, root);
    } catch (error) {
      throw this.table.failed(error);
    }
  }

  igatherv<T extends TypedArray>(
    send: T,
    recv: T | undefined,
    counts: Counts | undefined,
    root: number = 0,
  ): Request {
    this.checkUsable();
    return this.requestFor(
      'igatherv',
      calls.gatherv(this.coll.igatherv, this, send, recv, counts, root),
    );
  }

  /** Rank i gets block i of the root's `send`. */
  scatter<T extends TypedArray>(send: T | undefined, recv: T, root: number = 0): void {
    this.checkUsable();
    try {
      calls.scatter(this.coll.scatter, this, send, recv, root);
    } catch (error) {
      throw this.table.failed(error);
    }
  }

  iscatter<T extends TypedArray>(send: T | undefined, recv: T, root: number = 0): Request {
    this.checkUsable();
    return this.requestFor('iscatter', calls.scatter(this.coll.iscatter, this, send, recv, root));
  }

  /** As `scatter`, with blocks of any lengths. Only the root needs `send` and `counts`. */
  scatterv<T extends TypedArray>(
    send: T | undefined,
    counts: Counts | undefined,
    recv: T,
    root: number = 0,
  ): void {
    this.checkUsable();
    try {
      calls.scatterv(this.coll.scatterv, this, send, counts, recv, root);
    } catch (error) {
      throw this.table.failed(error);
    }
  }

  iscatterv<T extends TypedArray>(
    send: T | undefined,
    counts: Counts | undefined,
    recv: T,
    root: number = 0,
  ): Request {
    this.checkUsable();
    return this.requestFor(
      'iscatterv',
      calls.scatterv(this.coll.iscatterv, this, send, counts, recv, root),
    );
  }

  /** Every rank gets every rank's `send`, in rank order. */
  allgather<T extends TypedArray>(send: T, recv: T): void {
    this.checkUsable();
    try {
      calls.allgather(this.coll.allgather, this, send, recv);
    } catch (error) {
      throw this.table.failed(error);
    }
  }

  iallgather<T extends TypedArray>(send: T, recv: T): Request {
    this.checkUsable();
    return this.requestFor('iallgather', calls.allgather(this.coll.iallgather, this, send, recv));
  }

  allgatherv<T extends TypedArray>(send: T, recv: T, counts: Counts): void {
    this.checkUsable();
    try {
      calls.allgatherv(this.coll.allgatherv, this, send, recv, counts);
    } catch (error) {
      throw this.table.failed(error);
    }
  }

  iallgatherv<T extends TypedArray>(send: T, recv: T, counts: Counts): Request {
    this.checkUsable();
    return this.requestFor(
      'iallgatherv',
      calls.allgatherv(this.coll.iallgatherv, this, send, recv, counts),
    );
  }

  /** Block j of rank i's `send` becomes block i of rank j's `recv`. */
  alltoall<T extends TypedArray>(send: T, recv: T): void {
    this.checkUsable();
    try {
      calls.alltoall(this.coll.alltoall, this, send, recv);
    } catch (error) {
      throw this.table.failed(error);
    }
  }

  ialltoall<T extends TypedArray>(send: T, recv: T): Request {
    this.checkUsable();
    return this.requestFor('ialltoall', calls.alltoall(this.coll.ialltoall, this, send, recv));
  }

  alltoallv<T extends TypedArray>(send: T, sendCounts: Counts, recv: T, recvCounts: Counts): void {
    this.checkUsable();
    try {
      calls.alltoallv(this.coll.alltoallv, this, send, sendCounts, recv, recvCounts);
    } catch (error) {
      throw this.table.failed(error);
    }
  }

  ialltoallv<T extends TypedArray>(
    send: T,
    sendCounts: Counts,
    recv: T,
    recvCounts: Counts,
  ): Request {
    this.checkUsable();
    return this.requestFor(
      'ialltoallv',
      calls.alltoallv(this.coll.ialltoallv, this, send, sendCounts, recv, recvCounts),
    );
  }
}
