import { blockOf, partsOf, type Plans, type Schedule } from 'tsmpi/plugin/algorithms';
import type { TypedArray } from 'tsmpi/plugin/contract';

/** Starts with each rank holding its own block, and ends with all holding all. */
export function circulate(schedule: Schedule, blockAt: (rank: number) => TypedArray): void {
  for (let step = 0; step < schedule.size - 1; step++) {
    schedule.send(blockAt(schedule.neighbour(-step)), schedule.neighbour(1));
    schedule.recv(blockAt(schedule.neighbour(-step - 1)), schedule.neighbour(-1));
    schedule.endRound();
  }
}

/** In each of p - 1 rounds every rank passes one block to the next: the least data for any p. */
export const ring: Pick<Plans, 'allgather' | 'allgatherv'> = {
  allgather(schedule, send, recv) {
    schedule.copy(partsOf(recv, schedule.size, schedule.rank), send);
    circulate(schedule, (rank) => partsOf(recv, schedule.size, rank));
  },

  allgatherv(schedule, send, recv, blocks) {
    schedule.copy(blockOf(recv, blocks, schedule.rank), send);
    circulate(schedule, (rank) => blockOf(recv, blocks, rank));
  },
};
