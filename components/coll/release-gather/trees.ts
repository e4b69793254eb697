import { type Tree, treeOf } from 'tsmpi/plugin/algorithms';
import type { CollContext } from 'tsmpi/plugin/contract';
import type { TreeSpec } from './params.js';

/** A rank's place in a tree over `group`, whose first rank is the root. */
function treeAmong(group: readonly number[], rank: number, spec: TreeSpec): Tree {
  const tree = treeOf(spec.tree, group.indexOf(rank), group.length, 0, spec.radix);
  const { parent } = tree;
  const children = spec.skew === 'right' ? tree.children.toReversed() : tree.children;
  return { parent: parent < 0 ? -1 : group[parent], children: children.map((at) => group[at]) };
}

/** A tree rooted at rank 0: one over all ranks, or one for each socket under one of their leaders. */
export function treeFor({ comm, topology }: CollContext, spec: TreeSpec, rank: number): Tree {
  if (spec.leaders === 'none') return treeAmong([...comm.members.keys()], rank, spec);
  const sockets = topology.groupBySocket(comm.members);
  const local = treeAmong(
    sockets.find((socket) => socket.includes(rank))!,
    rank,
    spec,
  );
  if (local.parent >= 0) return local;

  const remote = treeAmong(
    sockets.map(([leader]) => leader),
    rank,
    spec,
  );
  const [first, last] = spec.leaders === 'first' ? [remote, local] : [local, remote];
  return { parent: remote.parent, children: [...first.children, ...last.children] };
}

/** Whether folding each rank's children into it, from left to right, follows the ranks' order. */
export function keepsRankOrder(context: CollContext, spec: TreeSpec): boolean {
  const operandsOf = (rank: number): number[] => [
    rank,
    ...treeFor(context, spec, rank).children.flatMap(operandsOf),
  ];
  return operandsOf(0).every((rank, index) => rank === index);
}
