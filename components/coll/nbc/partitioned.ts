import { partsOf, type Plans, type Schedule } from 'tsmpi/plugin/algorithms';
import type { Reduction, TypedArray } from 'tsmpi/plugin/contract';
import { circulate } from './ring.js';

function shareOf({ size }: Schedule, array: TypedArray, rank: number, op: Reduction): TypedArray {
  return partsOf(array, size, rank, rank + 1, op.width);
}

/** Collects this rank's share of every rank's operand in one round, and folds them in rank order. */
function reduceShare(schedule: Schedule, send: TypedArray, out: TypedArray, op: Reduction): void {
  const mine = shareOf(schedule, send, schedule.rank, op);
  const operands = Array.from({ length: schedule.size }, (_, rank) =>
    rank === schedule.rank ? mine : schedule.temporary(mine),
  );
  for (const rank of schedule.others()) {
    schedule.recv(operands[rank], rank);
    schedule.send(shareOf(schedule, send, rank, op), rank);
  }
  schedule.endRound();
  let total = operands[0];
  for (const operand of operands.slice(1)) {
    // `out` may be `mine`, so it is written last of all.
    const spare = total === mine ? operand : total;
    const result = operand === operands.at(-1) ? out : spare;
    schedule.combine(op, total, operand, result);
    total = result;
  }
  schedule.copy(out, total);
}

/**
 * Each rank takes charge of a p-th of the vector. No rank sends or receives more than twice the
 * vector, where the root of a tree moves it log p times.
 */
export const partitioned: Pick<Plans, 'bcast' | 'reduce' | 'allreduce' | 'reduceScatter'> = {
  bcast(schedule, buffer, root) {
    // As bytes, so that ranks which view the message as different types still cut it alike.
    const bytes = new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.byteLength);
    const shareAt = (rank: number): TypedArray => partsOf(bytes, schedule.size, rank);
    const { rank, size } = schedule;
    if (rank === root) {
      for (const other of schedule.others()) schedule.send(shareAt(other), other);
    } else {
      schedule.recv(shareAt(rank), root);
      schedule.endRound();
    }
    // The ring is cut before the root, whose buffer is only read.
    const [previous, next] = [schedule.neighbour(-1), schedule.neighbour(1)];
    for (let step = 0; step < size - 1; step++) {
      if (next !== root) schedule.send(shareAt(schedule.neighbour(-step)), next);
      if (rank === root) continue;
      schedule.recv(shareAt(schedule.neighbour(-step - 1)), previous);
      schedule.endRound();
    }
  },

  reduce(schedule, send, recv, op, root) {
    if (schedule.rank === root) {
      reduceShare(schedule, send, shareOf(schedule, recv!, root, op), op);
      for (const rank of schedule.others()) schedule.recv(shareOf(schedule, recv!, rank, op), rank);
    } else {
      const share = schedule.temporary(shareOf(schedule, send, schedule.rank, op));
      reduceShare(schedule, send, share, op);
      schedule.send(share, root);
    }
  },

  allreduce(schedule, send, recv, op) {
    reduceShare(schedule, send, shareOf(schedule, recv, schedule.rank, op), op);
    circulate(schedule, (rank) => shareOf(schedule, recv, rank, op));
  },

  reduceScatter: reduceShare,
};
