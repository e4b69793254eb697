import { knomialTree, partsOf } from 'tsmpi/plugin/algorithms';
import type { CollComm, TypedArray } from 'tsmpi/plugin/contract';
import { Ring } from './ring.js';

/**
 * Van de Geijn's broadcast: scatter the buffer down a binomial tree, then gather it round the ring.
 * No rank sends more than twice the buffer, where the root of a tree sends it log p times.
 */
export function scatterAllgather(comm: CollComm, buffer: TypedArray, root: number): void {
  const { size } = comm;
  // As bytes, so that ranks which view the message as different types still cut it alike.
  const bytes = new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.byteLength);
  const subtreeOf = (rank: number): TypedArray => {
    const { position, span } = knomialTree(rank, size, root, 2);
    return partsOf(bytes, size, position, position + span);
  };

  const { parent, children } = knomialTree(comm.rank, size, root, 2);
  if (parent >= 0) comm.recv(subtreeOf(comm.rank), parent);
  for (const child of children.toReversed()) comm.send(subtreeOf(child), child);
  new Ring(comm).circulate((rank) => partsOf(bytes, size, (rank - root + size) % size));
}
