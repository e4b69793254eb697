import { operandBytes, sliceStart } from 'tsmpi/plugin/algorithms';
import {
  byteLengthOf,
  type CollComm,
  type CollContext,
  type Counter,
  type Reduction,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import { type Areas, Layout, SliceReducer, UserBuffers } from 'tsmpi/plugin/shared-collectives';

/** What the paper's control block has besides the addresses and the sequence number. */
const enum Control {
  Turn = 0,
  Finished = 4,
}

/**
 * Brightwell and Pedretti, "Optimizing Multi-Core MPI Collectives with SMARTMAP". A rank publishes
 * its arrays in its control block, and may leave once `finished` shows that all are done with them.
 */
export class SmartmapCollectives {
  private readonly comm: CollComm;
  private readonly buffers: UserBuffers;
  private readonly controls: Areas;
  private readonly reducer: SliceReducer;
  private readonly serialTurns: Counter;

  constructor({ comm, memory, counters }: CollContext) {
    const layout = new Layout(comm.size);
    this.comm = comm;
    this.controls = layout.perRank(8);
    this.buffers = new UserBuffers(comm, {
      layout,
      peers: memory.peers(counters.prefix),
      bytesStaged: counters.own('bytes_staged'),
      bytesInPlace: counters.own('in_place_bytes'),
    });
    this.reducer = new SliceReducer(this.buffers, counters.prefix);
    this.serialTurns = counters.own('serial_turns');
  }

  /** Every other rank pulls the whole message. */
  bcast(buffer: TypedArray, root: number): void {
    const { comm, buffers } = this;
    const bytes = byteLengthOf(buffer);
    this.begin(comm.rank === root ? buffer : undefined, undefined);
    buffers.publish();
    buffers.post(bytes);
    if (comm.rank === root) return this.endWhenFinished();
    buffers.awaitPost(root);
    if (bytes > 0) {
      const { memory, offset } = buffers.sendOf(root, bytes);
      comm.copyRange(buffer, 0, memory, offset, bytes);
    }
    this.finishWith(root);
    buffers.close();
  }

  /**
   * One rank at a time folds its input into the root's output. The paper's order is right only for
   * root 0. Here the ranks above the root go first, on the right, and then those below, downwards
   * and on the left.
   */
  serialReduce(send: TypedArray, recv: TypedArray | undefined, op: Reduction, root: number): void {
    const { comm, buffers } = this;
    const { flags } = buffers;
    const bytes = byteLengthOf(send);
    if (recv !== undefined) comm.copy(recv, send);
    this.begin(recv, recv);
    buffers.publish();
    buffers.post(bytes);
    if (comm.rank === root) return this.endWhenFinished(true);

    const above = comm.size - 1 - root;
    const rankOf = (turn: number): number =>
      turn < above ? root + 1 + turn : root - 1 - (turn - above);
    const turn = comm.rank > root ? comm.rank - root - 1 : above + root - 1 - comm.rank;
    buffers.awaitPost(root);
    const turnAt = this.controls.at(root) + Control.Turn;
    flags.waitUntil(turnAt, turn, () => rankOf(flags.load(turnAt)));
    if (bytes > 0) {
      const { memory: out, offset: at } = buffers.recvOf(root, bytes);
      if (comm.rank > root) op.combineRange(send, out, at, send, 0, out, at, bytes);
      else op.combineRange(send, send, 0, out, at, out, at, bytes);
    }
    flags.add(turnAt, 1);
    if (turn + 2 < comm.size) flags.wake(rankOf(turn + 1));
    this.serialTurns.add(1);
    this.finishWith(root);
    buffers.close();
  }

  /** Rank i owns slice i of the root's output, and walks over every rank's input. */
  parallelReduce(
    send: TypedArray,
    recv: TypedArray | undefined,
    op: Reduction,
    root: number,
  ): void {
    const { comm, buffers } = this;
    const bytes = byteLengthOf(send);
    const unit = operandBytes(op, send);
    const from = sliceStart(bytes, unit, comm.size, comm.rank);
    const to = sliceStart(bytes, unit, comm.size, comm.rank + 1);
    this.begin(send, recv);
    buffers.publish(from, to);
    buffers.meet(bytes);
    this.reducer.reduce(send, op, from, to, root, []);
    for (const rank of comm.others) this.finishWith(rank);
    this.endWhenFinished(true, from, to);
  }

  /** Each rank pushes its blocks to their owners. */
  alltoall(send: TypedArray, recv: TypedArray): void {
    const { comm, buffers } = this;
    const bytes = byteLengthOf(send);
    const block = bytes / comm.size;
    const own = comm.rank * block;
    this.begin(undefined, recv);
    buffers.meet(bytes);
    for (let distance = 0; distance < comm.size; distance++) {
      const rank = comm.neighbour(distance);
      if (bytes > 0) {
        const { memory, offset } = buffers.recvOf(rank, bytes);
        comm.copyRange(memory, offset + own, send, rank * block, block);
      }
      if (distance > 0) this.finishWith(rank);
    }
    this.endWhenFinished(true, own, own + block);
  }

  /** All who counted in this rank's block in an earlier call did so before it left that call. */
  private begin(send: TypedArray | undefined, recv: TypedArray | undefined): void {
    const { buffers } = this;
    const control = this.controls.at(this.comm.rank);
    buffers.flags.store(control + Control.Turn, 0);
    buffers.flags.store(control + Control.Finished, 1);
    buffers.expose(send, recv);
  }

  private finishWith(rank: number): void {
    const { flags } = this.buffers;
    const finished = flags.add(this.controls.at(rank) + Control.Finished, 1);
    if (finished === this.comm.size) flags.wake(rank);
  }

  /** If peers have written to the output, they have left out bytes `from` to `to`. */
  private endWhenFinished(isWritten = false, from = 0, to = 0): void {
    const { comm, buffers } = this;
    const finished = this.controls.at(comm.rank) + Control.Finished;
    buffers.flags.waitUntil(finished, comm.size, buffers.latecomer);
    if (isWritten) buffers.collect(from, to);
    buffers.close();
  }
}
