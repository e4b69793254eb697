import { wholeOperands } from 'tsmpi/plugin/algorithms';
import { byteLengthOf, type TypedArray } from 'tsmpi/plugin/contract';
import type { UserBuffers } from 'tsmpi/plugin/shared-collectives';
import { CACHE_LINE_BYTES } from 'tsmpi/plugin/shared-memory';

// Each returns false, on all ranks and with nothing done, if some array is out of reach.

/** The root would only wait, so it writes the last p-th of each copy while the others read the rest. */
export function bcast(buffers: UserBuffers, buffer: TypedArray, root: number): boolean {
  const { comm } = buffers;
  const bytes = byteLengthOf(buffer);
  const pulled = wholeOperands(bytes - Math.floor(bytes / comm.size), CACHE_LINE_BYTES);
  if (comm.rank === root) buffers.expose(buffer, undefined);
  else buffers.expose(undefined, buffer);
  buffers.publish(pulled, bytes);

  const isReachable = buffers.meet(bytes);
  if (isReachable && comm.rank === root) {
    for (let i = 0; i < comm.others.length; i++) {
      const { memory, offset } = buffers.recvOf(comm.others[i], bytes);
      comm.copyRange(memory, offset + pulled, buffer, pulled, bytes - pulled);
    }
  } else if (isReachable) {
    const { memory, offset } = buffers.sendOf(root, bytes);
    comm.copyRange(buffer, 0, memory, offset, pulled);
  }
  buffers.part();
  if (isReachable) buffers.collect(0, pulled);
  buffers.close();
  return isReachable;
}

/**
 * Block i of `recv` is read from rank i's `send`, at byte `from`. The ranks start at different
 * peers, so that they do not all read one core's cache at once.
 */
export function pullBlocks(
  buffers: UserBuffers,
  send: TypedArray,
  recv: TypedArray,
  from: number,
): boolean {
  const { comm } = buffers;
  const bytes = byteLengthOf(send);
  const block = byteLengthOf(recv) / comm.size;
  buffers.expose(send, undefined);
  buffers.publish();

  const isReachable = buffers.meet(bytes);
  for (let distance = 0; isReachable && distance < comm.size; distance++) {
    const rank = comm.neighbour(distance);
    const { memory, offset } = buffers.sendOf(rank, bytes);
    comm.copyRange(recv, rank * block, memory, offset + from, block);
  }
  buffers.part();
  buffers.close();
  return isReachable;
}
