import { blockOf, packedBlocks } from 'tsmpi/plugin/algorithms';
import {
  type Blocks,
  type CollComm,
  type Collectives,
  NO_BYTES,
  type Pending,
  type Reduction,
  type TypedArray,
} from 'tsmpi/plugin/contract';

/** One rank talks to each of the others in turn, and reductions fold from rank 0 upwards. */
export class LinearCollectives implements Collectives {
  constructor(private readonly comm: CollComm) {}

  barrier(): void {
    this.gather(NO_BYTES, NO_BYTES, 0);
    this.bcast(NO_BYTES, 0);
  }

  bcast(buffer: TypedArray, root: number): void {
    const { comm } = this;
    if (comm.rank !== root) return comm.recv(buffer, root);
    comm.waitAll(this.withOthers((rank) => comm.isend(buffer, rank)));
  }

  reduce(send: TypedArray, recv: TypedArray | undefined, op: Reduction, root: number): void {
    const { comm } = this;
    if (comm.rank !== root) return comm.send(send, root);
    const total = comm.scratch.like(send);
    for (let rank = 0; rank < comm.size; rank++) {
      const operand = rank === root ? send : comm.spare.like(send);
      if (rank !== root) comm.recv(operand, rank);
      if (rank === 0) comm.copy(total, operand);
      else op.combine(total, operand, total);
    }
    comm.copy(recv!, total);
  }

  allreduce(send: TypedArray, recv: TypedArray, op: Reduction): void {
    this.reduce(send, recv, op, 0);
    this.bcast(recv, 0);
  }

  reduceScatter(send: TypedArray, recv: TypedArray, op: Reduction): void {
    const blocks = this.evenBlocks(recv);
    for (let rank = 0; rank < this.comm.size; rank++) {
      this.reduce(blockOf(send, blocks, rank), recv, op, rank);
    }
  }

  scan(send: TypedArray, recv: TypedArray, op: Reduction): void {
    const { comm } = this;
    if (comm.rank === 0) {
      comm.copy(recv, send);
    } else {
      const before = comm.scratch.like(send);
      comm.recv(before, comm.rank - 1);
      op.combine(before, send, recv);
    }
    if (comm.rank + 1 < comm.size) comm.send(recv, comm.rank + 1);
  }

  exscan(send: TypedArray, recv: TypedArray, op: Reduction): void {
    const { comm } = this;
    const throughMe = comm.scratch.like(send);
    comm.copy(throughMe, send);
    if (comm.rank > 0) {
      comm.recv(recv, comm.rank - 1);
      op.combine(recv, throughMe, throughMe);
    }
    if (comm.rank + 1 < comm.size) comm.send(throughMe, comm.rank + 1);
  }

  gather(send: TypedArray, recv: TypedArray | undefined, root: number): void {
    this.gatherv(send, recv, this.evenBlocks(send), root);
  }

  gatherv(
    send: TypedArray,
    recv: TypedArray | undefined,
    blocks: Blocks | undefined,
    root: number,
  ): void {
    const { comm } = this;
    if (comm.rank !== root) return comm.send(send, root);
    comm.copy(blockOf(recv!, blocks!, root), send);
    comm.waitAll(this.withOthers((rank) => comm.irecv(blockOf(recv!, blocks!, rank), rank)));
  }

  scatter(send: TypedArray | undefined, recv: TypedArray, root: number): void {
    this.scatterv(send, this.evenBlocks(recv), recv, root);
  }

  scatterv(
    send: TypedArray | undefined,
    blocks: Blocks | undefined,
    recv: TypedArray,
    root: number,
  ): void {
    const { comm } = this;
    if (comm.rank !== root) return comm.recv(recv, root);
    const sends = this.withOthers((rank) => comm.isend(blockOf(send!, blocks!, rank), rank));
    comm.copy(recv, blockOf(send!, blocks!, root));
    comm.waitAll(sends);
  }

  allgather(send: TypedArray, recv: TypedArray): void {
    this.gather(send, recv, 0);
    this.bcast(recv, 0);
  }

  allgatherv(send: TypedArray, recv: TypedArray, blocks: Blocks): void {
    // Block by block, because the gaps between blocks must stay as they are.
    this.comm.copy(blockOf(recv, blocks, this.comm.rank), send);
    for (let rank = 0; rank < this.comm.size; rank++) this.bcast(blockOf(recv, blocks, rank), rank);
  }

  alltoall(send: TypedArray, recv: TypedArray): void {
    const blocks = packedBlocks(Array<number>(this.comm.size).fill(send.length / this.comm.size));
    this.alltoallv(send, blocks, recv, blocks);
  }

  alltoallv(send: TypedArray, sendBlocks: Blocks, recv: TypedArray, recvBlocks: Blocks): void {
    const { comm } = this;
    const receives = this.withOthers((rank) => comm.irecv(blockOf(recv, recvBlocks, rank), rank));
    const sends = this.withOthers((rank) => comm.isend(blockOf(send, sendBlocks, rank), rank));
    comm.copy(blockOf(recv, recvBlocks, comm.rank), blockOf(send, sendBlocks, comm.rank));
    comm.waitAll([...receives, ...sends]);
  }

  private withOthers(start: (rank: number) => Pending): Pending[] {
    const { comm } = this;
    return Array.from({ length: comm.size - 1 }, (_, step) => start(comm.neighbour(step + 1)));
  }

  private evenBlocks(block: TypedArray): Blocks {
    return packedBlocks(Array<number>(this.comm.size).fill(block.length));
  }
}
