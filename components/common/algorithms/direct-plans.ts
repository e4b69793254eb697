import { lengthOf } from '../../../framework/base/views.js';
import { blockOf, type Blocks, packedBlocks } from '../../../framework/coll/blocks.js';
import type { Plans, Schedule } from '../../../framework/coll/schedule.js';

type Direct = 'gather' | 'gatherv' | 'scatter' | 'scatterv' | 'alltoall' | 'alltoallv';

function evenBlocks({ size }: Schedule, length: number): Blocks {
  return packedBlocks(Array<number>(size).fill(length));
}

/** Each block goes straight to the rank that wants it, all in one round, which is left open. */
export const directPlans: Pick<Plans, Direct> = {
  gather(schedule, send, recv, root) {
    directPlans.gatherv(schedule, send, recv, evenBlocks(schedule, lengthOf(send)), root);
  },

  gatherv(schedule, send, recv, blocks, root) {
    if (schedule.rank !== root) return schedule.send(send, root);
    for (const rank of schedule.others()) schedule.recv(blockOf(recv!, blocks!, rank), rank);
    schedule.copy(blockOf(recv!, blocks!, root), send);
  },

  scatter(schedule, send, recv, root) {
    directPlans.scatterv(schedule, send, evenBlocks(schedule, lengthOf(recv)), recv, root);
  },

  scatterv(schedule, send, blocks, recv, root) {
    if (schedule.rank !== root) return schedule.recv(recv, root);
    for (const rank of schedule.others()) schedule.send(blockOf(send!, blocks!, rank), rank);
    schedule.copy(recv, blockOf(send!, blocks!, root));
  },

  alltoall(schedule, send, recv) {
    const blocks = evenBlocks(schedule, lengthOf(send) / schedule.size);
    directPlans.alltoallv(schedule, send, blocks, recv, blocks);
  },

  alltoallv(schedule, send, sendBlocks, recv, recvBlocks) {
    const others = schedule.others();
    for (const rank of others) schedule.recv(blockOf(recv, recvBlocks, rank), rank);
    for (const rank of others) schedule.send(blockOf(send, sendBlocks, rank), rank);
    const { rank } = schedule;
    schedule.copy(blockOf(recv, recvBlocks, rank), blockOf(send, sendBlocks, rank));
  },
};
