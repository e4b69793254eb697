import type { CollComm, CollContext, Job } from 'tsmpi/plugin/contract';
import { Team } from './team.js';

/** The communicator's ranks on each node, ascending, with nodes in the order of their first ranks. */
export function groupByNode({ members }: CollComm, job: Job): number[][] {
  const nodes = new Map<number, number[]>();
  for (const [rank, member] of members.entries()) {
    const node = job.nodeOf(member);
    if (!nodes.has(node)) nodes.set(node, []);
    nodes.get(node)!.push(rank);
  }
  return [...nodes.values()];
}

/** A communicator's two levels, as one rank sees them. A rank's seat is its place on its node. */
export class Hierarchy {
  readonly node: number;
  readonly seat: number;
  /** The ranks of this node. */
  readonly local: Team;
  /** The ranks in this rank's seat on every node. Only the seats that all nodes have are in one. */
  readonly across: Team | undefined;
  /** The ranks of the smallest node, and so the most leaders that a node can have. */
  readonly commonSeats: number;
  /** All ranks, node after node. */
  readonly order: readonly number[];
  /** Whether that is their own order. */
  readonly isInRankOrder: boolean;
  private readonly nodeByRank: number[] = [];

  constructor(
    readonly nodes: readonly (readonly number[])[],
    { comm, subgroup }: Pick<CollContext, 'comm' | 'subgroup'>,
  ) {
    for (const [node, ranks] of nodes.entries()) {
      for (const rank of ranks) this.nodeByRank[rank] = node;
    }
    this.node = this.nodeOf(comm.rank);
    this.seat = this.seatOf(comm.rank);
    this.commonSeats = Math.min(...nodes.map((ranks) => ranks.length));
    this.order = nodes.flat();
    this.isInRankOrder = this.order.every((rank, index) => rank === index);
    this.local = new Team(subgroup(nodes[this.node]));
    if (this.seat >= this.commonSeats) return;
    this.across = new Team(subgroup(nodes.map((ranks) => ranks[this.seat])));
  }

  nodeOf(rank: number): number {
    return this.nodeByRank[rank];
  }

  seatOf(rank: number): number {
    return this.nodes[this.nodeOf(rank)].indexOf(rank);
  }

  /** The rank in a seat of this node. */
  rankIn(seat: number): number {
    return this.nodes[this.node][seat];
  }
}
