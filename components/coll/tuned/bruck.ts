import { partsOf, slice } from 'tsmpi/plugin/algorithms';
import { type CollComm, NO_BYTES, type TypedArray } from 'tsmpi/plugin/contract';
import { rotate } from './binomial.js';

/** Bruck's algorithms: log p steps at distances 1, 2, 4, … round the ring, for any p. */
export class Bruck {
  constructor(private readonly comm: CollComm) {}

  barrier(): void {
    const { comm } = this;
    for (let distance = 1; distance < comm.size; distance <<= 1) {
      comm.sendrecv(NO_BYTES, comm.neighbour(distance), NO_BYTES, comm.neighbour(-distance));
    }
  }

  allgather(send: TypedArray, recv: TypedArray): void {
    const { comm } = this;
    const { size } = comm;
    // Block i is that of the rank i places ahead.
    const gathered = comm.scratch.like(recv);
    comm.copy(partsOf(gathered, size, 0), send);
    for (let distance = 1; distance < size; distance <<= 1) {
      const blocks = Math.min(distance, size - distance);
      const outgoing = partsOf(gathered, size, 0, blocks);
      const incoming = partsOf(gathered, size, distance, distance + blocks);
      comm.sendrecv(outgoing, comm.neighbour(-distance), incoming, comm.neighbour(distance));
    }
    rotate(comm, recv, gathered, comm.rank * send.length);
  }

  alltoall(send: TypedArray, recv: TypedArray): void {
    const { comm } = this;
    const { size } = comm;
    const blockLength = send.length / size;
    // Block i has i places to travel, and makes one hop for each bit of i.
    const travelling = comm.scratch.like(send);
    rotate(comm, travelling, send, (size - comm.rank) * blockLength);
    for (let bit = 1; bit < size; bit <<= 1) {
      const hopping = [...Array(size).keys()]
        .filter((index) => (index & bit) !== 0)
        .map((index) => partsOf(travelling, size, index));
      const length = hopping.length * blockLength;
      const outgoing = comm.spare.like(send, length);
      // `recv` is free until the end.
      const incoming = slice(recv, 0, length);
      hopping.forEach((block, at) => comm.copy(partsOf(outgoing, hopping.length, at), block));
      comm.sendrecv(outgoing, comm.neighbour(bit), incoming, comm.neighbour(-bit));
      hopping.forEach((block, at) => comm.copy(block, partsOf(incoming, hopping.length, at)));
    }
    for (let index = 0; index < size; index++) {
      comm.copy(partsOf(recv, size, comm.neighbour(-index)), partsOf(travelling, size, index));
    }
  }
}
