import { HypercubeLayout, type Plans, type Schedule } from 'tsmpi/plugin/algorithms';
import type { Reduction, TypedArray } from 'tsmpi/plugin/contract';

/**
 * After the round at distance d, `window` is the reduction over the 2d ranks that end with this one.
 * `onIncoming` plans what else to do with the part of that which has just arrived.
 */
function doubleWindow(
  schedule: Schedule,
  window: TypedArray,
  op: Reduction,
  onIncoming?: (incoming: TypedArray, isFirst: boolean) => void,
): void {
  const { rank, size } = schedule;
  const incoming = schedule.temporary(window);
  for (let distance = 1; distance < size; distance *= 2) {
    if (rank + distance < size) schedule.send(window, rank + distance);
    if (rank < distance) continue;
    schedule.recv(incoming, rank - distance);
    schedule.endRound();
    schedule.combine(op, incoming, window, window);
    onIncoming?.(incoming, distance === 1);
  }
}

/** In round k each rank hears from one that is 2^k away: log p rounds, the fewest. */
export const recursiveDoubling: Pick<Plans, 'allreduce' | 'scan' | 'exscan'> = {
  allreduce(schedule, send, recv, op) {
    const { rank, size } = schedule;
    const cube = new HypercubeLayout(rank, size);
    if (cube.corner < 0) {
      schedule.send(send, rank + 1);
      schedule.endRound();
      return schedule.recv(recv, rank + 1);
    }

    const incoming = schedule.temporary(send);
    let total = send;
    const absorb = (partner: number): void => {
      schedule.recv(incoming, partner);
      schedule.endRound();
      // Both partners put the lower rank on the left, and so get the same bits.
      if (partner < rank) schedule.combine(op, incoming, total, recv);
      else schedule.combine(op, total, incoming, recv);
      total = recv;
    };
    if (cube.isPaired) absorb(rank - 1);
    for (let bit = 1; bit < cube.corners; bit *= 2) {
      const partner = cube.rankAt(cube.corner ^ bit);
      schedule.send(total, partner);
      absorb(partner);
    }
    schedule.copy(recv, total);
    if (cube.isPaired) schedule.send(recv, rank - 1);
  },

  scan(schedule, send, recv, op) {
    schedule.copy(recv, send);
    doubleWindow(schedule, recv, op);
  },

  exscan(schedule, send, recv, op) {
    const window = schedule.temporary(send);
    schedule.copy(window, send);
    doubleWindow(schedule, window, op, (incoming, isFirst) => {
      if (isFirst) schedule.copy(recv, incoming);
      else schedule.combine(op, incoming, recv, recv);
    });
  },
};
