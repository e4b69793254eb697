import { partsOf } from 'tsmpi/plugin/algorithms';
import { byteLengthOf, type TypedArray } from 'tsmpi/plugin/contract';
import type { Rings } from './rings.js';

// Whoever has the data streams it through its own ring. There is no tree.

export function bcast(rings: Rings, buffer: TypedArray, root: number): void {
  const { comm, slotBytes } = rings;
  const bytes = byteLengthOf(buffer);
  for (let offset = 0; offset < bytes; offset += slotBytes) {
    const length = Math.min(slotBytes, bytes - offset);
    if (comm.rank === root) rings.put(comm.others, buffer, offset, length, bytes);
    else rings.take(root, buffer, offset, length, bytes);
  }
}

/** The root deals one fragment to each rank in turn, so that all copy at the same time. */
export function scatter(
  rings: Rings,
  send: TypedArray | undefined,
  recv: TypedArray,
  root: number,
): void {
  const { comm, slotBytes } = rings;
  const bytes = byteLengthOf(recv);
  for (let offset = 0; offset < bytes; offset += slotBytes) {
    const length = Math.min(slotBytes, bytes - offset);
    for (let reader = 0; reader < comm.size; reader++) {
      if (reader === root) continue;
      if (comm.rank === root) {
        rings.put(rings.only[reader], send!, reader * bytes + offset, length, bytes);
      } else if (comm.rank === reader) rings.take(root, recv, offset, length, bytes);
      else rings.skip(root, 1);
    }
  }
  if (comm.rank === root) comm.copy(recv, partsOf(send!, comm.size, root));
}

export function gather(
  rings: Rings,
  send: TypedArray,
  recv: TypedArray | undefined,
  root: number,
): void {
  const { comm, slotBytes } = rings;
  const bytes = byteLengthOf(send);
  if (comm.rank === root) comm.copy(partsOf(recv!, comm.size, root), send);
  for (let offset = 0; offset < bytes; offset += slotBytes) {
    const length = Math.min(slotBytes, bytes - offset);
    for (let owner = 0; owner < comm.size; owner++) {
      if (owner === root) continue;
      if (comm.rank === root) rings.take(owner, recv!, owner * bytes + offset, length, bytes);
      else if (comm.rank === owner) rings.put(rings.only[root], send, offset, length, bytes);
      else rings.skip(owner, 1);
    }
  }
}

export function allgather(rings: Rings, send: TypedArray, recv: TypedArray): void {
  const { comm, slotBytes } = rings;
  const bytes = byteLengthOf(send);
  for (let offset = 0; offset < bytes; offset += slotBytes) {
    const length = Math.min(slotBytes, bytes - offset);
    rings.put(comm.others, send, offset, length, bytes);
    for (let distance = 1; distance < comm.size; distance++) {
      const owner = comm.neighbour(distance);
      rings.take(owner, recv, owner * bytes + offset, length, bytes);
    }
  }
  comm.copy(partsOf(recv, comm.size, comm.rank), send);
}
