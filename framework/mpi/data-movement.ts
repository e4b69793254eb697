import { blockOf, type Blocks, partsOf } from '../coll/blocks.js';
import {
  apartFrom,
  byteLengthOf,
  byteOffsetOf,
  bufferOf,
  type TypedArray,
} from '../memory/views.js';
import { checkArray, checkLength, checkRoot, checkSameType } from './checks.js';
import { checkBlocks, checkDisjointBlocks, type Counts } from './counts.js';
import { RECEIVE, Reductions, SEND } from './reductions.js';

/**
 * The part of a communicator that moves blocks among all ranks. The same array as `send` and `recv`
 * means in place: it is the array of all blocks, and this rank's own is where it belongs.
 */
export abstract class DataMovement extends Reductions {
  /** Returns once every rank has called it. */
  barrier(): void {
    this.checkUsable();
    this.coll.barrier.select(0)();
  }

  /** Copies the root's array to every rank's. */
  bcast(buffer: TypedArray, root: number = 0): void {
    this.checkRooted(root);
    this.coll.bcast.select(byteLengthOf(checkArray(buffer, 'the buffer')))(buffer, root | 0);
  }

  /** The root gets every rank's `send`, in rank order. */
  gather<T extends TypedArray>(send: T, recv: T | undefined, root: number = 0): void {
    this.checkRooted(root);
    const all = this.rank === root ? recv : undefined;
    const mine = this.rank === root ? this.evenSource(send, recv) : checkArray(send, SEND);
    this.coll.gather.select(byteLengthOf(mine))(mine, all, root);
  }

  /** As `gather`, with blocks of any lengths. Only the root needs `recv` and `counts`. */
  gatherv<T extends TypedArray>(
    send: T,
    recv: T | undefined,
    counts: Counts | undefined,
    root: number = 0,
  ): void {
    this.checkRooted(root);
    if (this.rank !== root) {
      checkArray(send, SEND);
      return this.coll.gatherv.select(0)(send, undefined, undefined, root);
    }
    const { mine, blocks } = this.unevenSource(send, recv, counts);
    this.coll.gatherv.select(0)(mine, recv, blocks, root);
  }

  /** Rank i gets block i of the root's `send`. */
  scatter<T extends TypedArray>(send: T | undefined, recv: T, root: number = 0): void {
    this.checkRooted(root);
    checkArray(recv, RECEIVE);
    if (this.rank !== root)
      return this.coll.scatter.select(byteLengthOf(recv))(undefined, recv, root);
    const all = checkSameType(send, SEND, recv);
    if (all === recv) this.blockLengthOf(all, SEND);
    else checkLength(all, SEND, recv.length * this.size);
    const own = partsOf(all, this.size, root);
    const mine = all === recv ? own : recv;
    this.coll.scatter.select(byteLengthOf(mine))(
      isSameView(mine, own) ? all : apartFrom(all, mine),
      mine,
      root,
    );
  }

  /** As `scatter`, with blocks of any lengths. Only the root needs `send` and `counts`. */
  scatterv<T extends TypedArray>(
    send: T | undefined,
    counts: Counts | undefined,
    recv: T,
    root: number = 0,
  ): void {
    this.checkRooted(root);
    checkArray(recv, RECEIVE);
    if (this.rank !== root) return this.coll.scatterv.select(0)(undefined, undefined, recv, root);
    const all = checkSameType(send, SEND, recv);
    const blocks = checkBlocks(counts, 'counts', all, this.size);
    const own = blockOf(all, blocks, root);
    const mine = all === recv ? own : recv;
    checkLength(mine, RECEIVE, own.length);
    this.coll.scatterv.select(0)(
      isSameView(mine, own) ? all : apartFrom(all, mine),
      blocks,
      mine,
      root,
    );
  }

  /** Every rank gets every rank's `send`, in rank order. */
  allgather<T extends TypedArray>(send: T, recv: T): void {
    this.checkUsable();
    const mine = this.evenSource(send, recv);
    this.coll.allgather.select(byteLengthOf(mine))(mine, recv);
  }

  allgatherv<T extends TypedArray>(send: T, recv: T, counts: Counts): void {
    this.checkUsable();
    const { mine, blocks } = this.unevenSource(send, recv, counts);
    const total = blocks.counts.reduce((sum, count) => sum + count) * recv.BYTES_PER_ELEMENT;
    this.coll.allgatherv.select(Math.ceil(total / this.size))(mine, recv, blocks);
  }

  /** Block j of rank i's `send` becomes block i of rank j's `recv`. */
  alltoall<T extends TypedArray>(send: T, recv: T): void {
    this.checkUsable();
    checkSameType(recv, RECEIVE, checkArray(send, SEND));
    this.blockLengthOf(send, SEND);
    checkLength(recv, RECEIVE, send.length);
    this.coll.alltoall.select(byteLengthOf(send) / this.size)(apartFrom(send, recv), recv);
  }

  alltoallv<T extends TypedArray>(send: T, sendCounts: Counts, recv: T, recvCounts: Counts): void {
    this.checkUsable();
    checkSameType(recv, RECEIVE, checkArray(send, SEND));
    const sendBlocks = checkBlocks(sendCounts, 'sendCounts', send, this.size);
    const recvBlocks = checkDisjointBlocks(recvCounts, 'recvCounts', recv, this.size);
    const ownLength = sendBlocks.counts[this.rank];
    checkLength(
      blockOf(recv, recvBlocks, this.rank),
      "this rank's own block in recvCounts",
      ownLength,
    );
    this.coll.alltoallv.select(0)(apartFrom(send, recv), sendBlocks, recv, recvBlocks);
  }

  private checkRooted(root: number): void {
    this.checkUsable();
    checkRoot(root, this.size);
  }

  /** Checks the arrays of a gather with even blocks, and returns this rank's contribution. */
  private evenSource(send: TypedArray, recv: unknown): TypedArray {
    const all = checkSameType(recv, RECEIVE, checkArray(send, SEND));
    if (all === send) this.blockLengthOf(all, RECEIVE);
    else checkLength(all, RECEIVE, send.length * this.size);
    return contribution(send, all, partsOf(all, this.size, this.rank));
  }

  private unevenSource(
    send: TypedArray,
    recv: unknown,
    counts: unknown,
  ): { mine: TypedArray; blocks: Blocks } {
    const all = checkSameType(recv, RECEIVE, checkArray(send, SEND));
    const blocks = checkDisjointBlocks(counts, 'counts', all, this.size);
    const own = blockOf(all, blocks, this.rank);
    if (all !== send) checkLength(send, SEND, own.length);
    return { mine: contribution(send, all, own), blocks };
  }
}

function isSameView(a: TypedArray, b: TypedArray): boolean {
  return byteOffsetOf(a) === byteOffsetOf(b) && bufferOf(a) === bufferOf(b);
}

/** What a rank gives to a gather: its own block in place, or an array that the gather leaves alone. */
function contribution(send: TypedArray, all: TypedArray, own: TypedArray): TypedArray {
  return send === all || isSameView(send, own) ? own : apartFrom(send, all);
}
