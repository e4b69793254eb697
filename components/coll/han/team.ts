import {
  type Blocks,
  byteLengthOf,
  type CollComm,
  elementBytesOf,
  type Reduction,
  type Subgroup,
  type TypedArray,
} from 'tsmpi/plugin/contract';

/** The ranks of one level, whose collectives are chosen as for a communicator of their own. */
export class Team {
  private readonly isAlone: boolean;
  private readonly comm: CollComm;
  private readonly select: Subgroup['select'];

  constructor({ comm, select }: Subgroup) {
    this.isAlone = comm.size === 1;
    this.comm = comm;
    this.select = select;
  }

  barrier(): void {
    if (!this.isAlone) this.select('barrier').select(0)();
  }

  bcast(buffer: TypedArray, root: number): void {
    if (!this.isAlone) this.select('bcast').select(byteLengthOf(buffer))(buffer, root);
  }

  reduce(send: TypedArray, recv: TypedArray | undefined, op: Reduction, root: number): void {
    if (this.isAlone) return this.comm.copy(recv!, send);
    this.select('reduce').select(byteLengthOf(send), op, elementBytesOf(send))(
      send,
      recv,
      op,
      root,
    );
  }

  allreduce(send: TypedArray, recv: TypedArray, op: Reduction): void {
    if (this.isAlone) return this.comm.copy(recv, send);
    this.select('allreduce').select(byteLengthOf(send), op, elementBytesOf(send))(send, recv, op);
  }

  reduceScatter(send: TypedArray, recv: TypedArray, op: Reduction): void {
    const bytes = byteLengthOf(recv);
    this.select('reduceScatter').select(bytes, op, elementBytesOf(send))(send, recv, op);
  }

  allgather(send: TypedArray, recv: TypedArray): void {
    this.select('allgather').select(byteLengthOf(send))(send, recv);
  }

  gather(send: TypedArray, recv: TypedArray | undefined, root: number): void {
    if (this.isAlone) return this.comm.copy(recv!, send);
    this.select('gather').select(byteLengthOf(send))(send, recv, root);
  }

  scatter(send: TypedArray | undefined, recv: TypedArray, root: number): void {
    if (this.isAlone) return this.comm.copy(recv, send!);
    this.select('scatter').select(byteLengthOf(recv))(send, recv, root);
  }

  gatherv(send: TypedArray, recv: TypedArray | undefined, blocks: Blocks, root: number): void {
    this.select('gatherv').select(0)(send, recv, recv && blocks, root);
  }

  scatterv(send: TypedArray | undefined, blocks: Blocks, recv: TypedArray, root: number): void {
    this.select('scatterv').select(0)(send, send && blocks, recv, root);
  }

  allgatherv(send: TypedArray, recv: TypedArray, blocks: Blocks): void {
    const meanBlock = Math.floor(byteLengthOf(recv) / this.comm.size);
    this.select('allgatherv').select(meanBlock)(send, recv, blocks);
  }
}
