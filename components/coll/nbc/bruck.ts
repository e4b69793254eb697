import { partsOf, type Plans } from 'tsmpi/plugin/algorithms';
import { NO_BYTES } from 'tsmpi/plugin/contract';
import { rotate } from './rotate.js';

/** Bruck's algorithms: log p rounds at distances 1, 2, 4, … round the ring, for any p. */
export const bruck: Pick<Plans, 'barrier' | 'allgather' | 'alltoall'> = {
  barrier(schedule) {
    for (let distance = 1; distance < schedule.size; distance *= 2) {
      schedule.send(NO_BYTES, schedule.neighbour(distance));
      schedule.recv(NO_BYTES, schedule.neighbour(-distance));
      schedule.endRound();
    }
  },

  allgather(schedule, send, recv) {
    const { rank, size } = schedule;
    // Block i is that of the rank i places ahead.
    const gathered = schedule.temporary(recv);
    schedule.copy(partsOf(gathered, size, 0), send);
    for (let distance = 1; distance < size; distance *= 2) {
      const blocks = Math.min(distance, size - distance);
      const incoming = partsOf(gathered, size, distance, distance + blocks);
      schedule.send(partsOf(gathered, size, 0, blocks), schedule.neighbour(-distance));
      schedule.recv(incoming, schedule.neighbour(distance));
      schedule.endRound();
    }
    rotate(schedule, recv, gathered, rank * send.length);
  },

  alltoall(schedule, send, recv) {
    const { rank, size } = schedule;
    // Block i has i places to travel, and makes one hop for each bit of i.
    const blocks = Array.from({ length: size }, (_, i) => partsOf(send, size, (rank + i) % size));
    for (let bit = 1; bit < size; bit *= 2) {
      const hopping = [...blocks.keys()].filter((index) => (index & bit) !== 0);
      const outgoing = schedule.temporary(send, (hopping.length * send.length) / size);
      const incoming = schedule.temporary(outgoing);
      for (const [at, index] of hopping.entries()) {
        schedule.copy(partsOf(outgoing, hopping.length, at), blocks[index]);
        blocks[index] = partsOf(incoming, hopping.length, at);
      }
      schedule.send(outgoing, schedule.neighbour(bit));
      schedule.recv(incoming, schedule.neighbour(-bit));
      schedule.endRound();
    }
    for (const [index, block] of blocks.entries()) {
      schedule.copy(partsOf(recv, size, schedule.neighbour(-index)), block);
    }
  },
};
