import {
  knomialTree,
  type Plans,
  type Schedule,
  slice,
  type TreeNode,
} from 'tsmpi/plugin/algorithms';
import type { TypedArray } from 'tsmpi/plugin/contract';
import { rotate } from './rotate.js';

function treeOf({ rank, size }: Schedule, root: number): TreeNode {
  return knomialTree(rank, size, root, 2);
}

/** The subtree of child i starts 2^i blocks into its parent's, and is at most as long again. */
function blocksOfChild(subtree: TypedArray, blockLength: number, index: number): TypedArray {
  const start = 2 ** index * blockLength;
  return slice(subtree, start, Math.min(2 * start, subtree.length));
}

/** Along a binomial tree: log p steps, in each of which twice as many ranks take part. */
export const binomial: Pick<Plans, 'bcast' | 'reduce' | 'reduceScatter' | 'gather' | 'scatter'> = {
  bcast(schedule, buffer, root) {
    const { parent, children } = treeOf(schedule, root);
    if (parent >= 0) schedule.recv(buffer, parent);
    schedule.endRound();
    // The largest subtree has the most steps still to go.
    for (const child of children.toReversed()) schedule.send(buffer, child);
  },

  reduce(schedule, send, recv, op, root) {
    // Only the tree of rank 0 has its subtrees in rank order.
    const top = op.commutative ? root : 0;
    const { parent, children } = treeOf(schedule, top);
    const subtotals = children.map(() => schedule.temporary(send));
    children.forEach((child, index) => schedule.recv(subtotals[index], child));
    schedule.endRound();
    let total = send;
    for (const subtotal of subtotals) {
      schedule.combine(op, total, subtotal, subtotal);
      total = subtotal;
    }

    if (parent >= 0) schedule.send(total, parent);
    else if (top === root) schedule.copy(recv!, total);
    else schedule.send(total, root);
    schedule.endRound();
    if (schedule.rank === root && top !== root) schedule.recv(recv!, top);
  },

  reduceScatter(schedule, send, recv, op) {
    const total = schedule.rank === 0 ? schedule.temporary(send) : undefined;
    binomial.reduce(schedule, send, total, op, 0);
    binomial.scatter(schedule, total, recv, 0);
  },

  gather(schedule, send, recv, root) {
    const { parent, children, span } = treeOf(schedule, root);
    const subtree = schedule.temporary(send, span * send.length);
    schedule.copy(slice(subtree, 0, send.length), send);
    for (const [index, child] of children.entries()) {
      schedule.recv(blocksOfChild(subtree, send.length, index), child);
    }
    schedule.endRound();
    if (parent >= 0) schedule.send(subtree, parent);
    else rotate(schedule, recv!, subtree, root * send.length);
  },

  scatter(schedule, send, recv, root) {
    const { parent, children, span } = treeOf(schedule, root);
    const subtree = schedule.temporary(recv, span * recv.length);
    if (parent >= 0) schedule.recv(subtree, parent);
    else rotate(schedule, subtree, send!, (schedule.size - root) * recv.length);
    schedule.endRound();
    for (let index = children.length - 1; index >= 0; index--) {
      schedule.send(blocksOfChild(subtree, recv.length, index), children[index]);
    }
    schedule.copy(recv, slice(subtree, 0, recv.length));
  },
};
