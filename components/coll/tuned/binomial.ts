import { knomialTree, slice, type TreeNode } from 'tsmpi/plugin/algorithms';
import { type CollComm, NO_BYTES, type Reduction, type TypedArray } from 'tsmpi/plugin/contract';

/** Algorithms along a binomial tree: log p steps, in each of which twice as many ranks take part. */
export class Binomial {
  private readonly trees: (TreeNode | undefined)[] = [];

  constructor(private readonly comm: CollComm) {}

  treeFor(root: number): TreeNode {
    return (this.trees[root] ??= knomialTree(this.comm.rank, this.comm.size, root, 2));
  }

  /** Up the tree and down again: the fewest messages, which suits ranks that must sleep. */
  barrier(): void {
    const { comm } = this;
    const { parent, children } = this.treeFor(0);
    for (const child of children) comm.recv(NO_BYTES, child);
    if (parent >= 0) comm.send(NO_BYTES, parent);
    this.bcast(NO_BYTES, 0);
  }

  bcast(buffer: TypedArray, root: number): void {
    const { comm } = this;
    const { parent, children } = this.treeFor(root);
    if (parent >= 0) comm.recv(buffer, parent);
    // The largest subtree has the most steps still to go.
    for (let index = children.length - 1; index >= 0; index--) comm.send(buffer, children[index]);
  }

  reduce(send: TypedArray, recv: TypedArray | undefined, op: Reduction, root: number): void {
    const { comm } = this;
    // Only the tree of rank 0 has its subtrees in rank order.
    const top = op.commutative ? root : 0;
    const { parent, children } = this.treeFor(top);
    let total = send;
    for (const child of children) {
      const incoming = comm.spare.like(send);
      const out = comm.rank === root ? recv! : comm.scratch.like(send);
      comm.recv(incoming, child);
      op.combine(total, incoming, out);
      total = out;
    }
    if (parent >= 0) comm.send(total, parent);

    if (comm.rank === top && top === root) comm.copy(recv!, total);
    else if (comm.rank === top) comm.send(total, root);
    else if (comm.rank === root) comm.recv(recv!, top);
  }

  allreduce(send: TypedArray, recv: TypedArray, op: Reduction): void {
    this.reduce(send, recv, op, 0);
    this.bcast(recv, 0);
  }

  gather(send: TypedArray, recv: TypedArray | undefined, root: number): void {
    const { comm } = this;
    const { parent, children, span } = this.treeFor(root);
    const subtree = comm.scratch.like(send, span * send.length);
    comm.copy(slice(subtree, 0, send.length), send);
    for (const [index, child] of children.entries()) {
      comm.recv(blocksOfChild(subtree, send.length, index), child);
    }
    if (parent >= 0) comm.send(subtree, parent);
    else rotate(comm, recv!, subtree, root * send.length);
  }

  scatter(send: TypedArray | undefined, recv: TypedArray, root: number): void {
    const { comm } = this;
    const { parent, children, span } = this.treeFor(root);
    const subtree = comm.scratch.like(recv, span * recv.length);
    if (parent >= 0) comm.recv(subtree, parent);
    else rotate(comm, subtree, send!, (comm.size - root) * recv.length);
    for (let index = children.length - 1; index >= 0; index--) {
      comm.send(blocksOfChild(subtree, recv.length, index), children[index]);
    }
    comm.copy(recv, slice(subtree, 0, recv.length));
  }
}

/** The subtree of child i starts 2^i blocks into its parent's, and is at most as long again. */
function blocksOfChild(subtree: TypedArray, blockLength: number, index: number): TypedArray {
  const start = 2 ** index * blockLength;
  return slice(subtree, start, Math.min(2 * start, subtree.length));
}

/** Copies `source` so that it starts at element `by` of `target` and wraps round. */
export function rotate(comm: CollComm, target: TypedArray, source: TypedArray, by: number): void {
  const { length } = source;
  comm.copy(slice(target, by, length), slice(source, 0, length - by));
  comm.copy(slice(target, 0, by), slice(source, length - by, length));
}
