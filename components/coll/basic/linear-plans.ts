import { blockOf, directPlans, partsOf, type Plans } from 'tsmpi/plugin/algorithms';
import { NO_BYTES } from 'tsmpi/plugin/contract';

/** The non-blocking forms: one rank talks to all the others, and reductions fold from rank 0 upwards. */
export const linearPlans: Plans = {
  ...directPlans,

  barrier(schedule) {
    linearPlans.allgather(schedule, NO_BYTES, NO_BYTES);
  },

  bcast(schedule, buffer, root) {
    if (schedule.rank !== root) return schedule.recv(buffer, root);
    for (const rank of schedule.others()) schedule.send(buffer, rank);
  },

  reduce(schedule, send, recv, op, root) {
    if (schedule.rank !== root) return schedule.send(send, root);
    const [total, incoming] = [schedule.temporary(send), schedule.temporary(send)];
    for (let rank = 0; rank < schedule.size; rank++) {
      const operand = rank === root ? send : incoming;
      if (rank !== root) {
        schedule.recv(incoming, rank);
        schedule.endRound();
      }
      if (rank === 0) schedule.copy(total, operand);
      else schedule.combine(op, total, operand, total);
    }
    schedule.copy(recv!, total);
  },

  allreduce(schedule, send, recv, op) {
    linearPlans.reduce(schedule, send, recv, op, 0);
    schedule.endRound();
    linearPlans.bcast(schedule, recv, 0);
  },

  reduceScatter(schedule, send, recv, op) {
    for (let rank = 0; rank < schedule.size; rank++) {
      linearPlans.reduce(schedule, partsOf(send, schedule.size, rank), recv, op, rank);
    }
  },

  scan(schedule, send, recv, op) {
    const { rank, size } = schedule;
    if (rank === 0) {
      schedule.copy(recv, send);
    } else {
      const before = schedule.temporary(send);
      schedule.recv(before, rank - 1);
      schedule.endRound();
      schedule.combine(op, before, send, recv);
    }
    if (rank + 1 < size) schedule.send(recv, rank + 1);
  },

  exscan(schedule, send, recv, op) {
    const { rank, size } = schedule;
    const throughMe = schedule.temporary(send);
    schedule.copy(throughMe, send);
    if (rank > 0) {
      schedule.recv(recv, rank - 1);
      schedule.endRound();
      schedule.combine(op, recv, throughMe, throughMe);
    }
    if (rank + 1 < size) schedule.send(throughMe, rank + 1);
  },

  allgather(schedule, send, recv) {
    directPlans.gather(schedule, send, recv, 0);
    schedule.endRound();
    linearPlans.bcast(schedule, recv, 0);
  },

  allgatherv(schedule, send, recv, blocks) {
    // Block by block, because the gaps between blocks must stay as they are.
    schedule.copy(blockOf(recv, blocks, schedule.rank), send);
    for (let rank = 0; rank < schedule.size; rank++) {
      linearPlans.bcast(schedule, blockOf(recv, blocks, rank), rank);
    }
  },
};
