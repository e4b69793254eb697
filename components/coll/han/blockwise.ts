import { blockOf, packedBlocks } from 'tsmpi/plugin/algorithms';
import { type Blocks, byteLengthOf, type CollComm, type TypedArray } from 'tsmpi/plugin/contract';
import type { Hierarchy } from './hierarchy.js';

const LEADER = 0;

/** The collectives with a block for each rank. One leader carries all of a node's blocks together. */
export class BlockwiseCollectives {
  private readonly isLeader: boolean;

  constructor(
    private readonly comm: CollComm,
    private readonly levels: Hierarchy,
  ) {
    this.isLeader = levels.seat === LEADER;
  }

  allgather(send: TypedArray, recv: TypedArray): void {
    const { levels } = this;
    if (this.isLeader) {
      const byNode = levels.isInRankOrder ? recv : this.comm.scratch.like(recv);
      const blocks = this.nodeBlocks(send);
      const ours = blockOf(byNode, blocks, levels.node);
      levels.local.gather(send, ours, LEADER);
      levels.across!.allgatherv(ours, byNode, blocks);
      if (byNode !== recv) this.reorder(byNode, recv, 'to ranks');
    } else {
      levels.local.gather(send, undefined, LEADER);
    }
    levels.local.bcast(recv, LEADER);
  }

  gather(send: TypedArray, recv: TypedArray | undefined, root: number): void {
    const { comm, levels } = this;
    const rootNode = levels.nodeOf(root);
    if (!this.isLeader) {
      levels.local.gather(send, undefined, LEADER);
      if (comm.rank === root) comm.recv(recv!, levels.rankIn(LEADER));
      return;
    }
    const blocks = this.nodeBlocks(send);
    if (levels.node !== rootNode) {
      const ours = comm.scratch.like(send, blocks.counts[levels.node]);
      levels.local.gather(send, ours, LEADER);
      return levels.across!.gatherv(ours, undefined, blocks, rootNode);
    }
    const byRank = recv ?? comm.spare.like(send, send.length * comm.size);
    const byNode = levels.isInRankOrder ? byRank : comm.scratch.like(byRank);
    const ours = blockOf(byNode, blocks, rootNode);
    levels.local.gather(send, ours, LEADER);
    levels.across!.gatherv(ours, byNode, blocks, rootNode);
    if (byNode !== byRank) this.reorder(byNode, byRank, 'to ranks');
    if (comm.rank !== root) comm.send(byRank, root);
  }

  scatter(send: TypedArray | undefined, recv: TypedArray, root: number): void {
    const { comm, levels } = this;
    const rootNode = levels.nodeOf(root);
    if (!this.isLeader) {
      if (comm.rank === root) comm.send(send!, levels.rankIn(LEADER));
      return levels.local.scatter(undefined, recv, LEADER);
    }
    const blocks = this.nodeBlocks(recv);
    if (levels.node !== rootNode) {
      const ours = comm.scratch.like(recv, blocks.counts[levels.node]);
      levels.across!.scatterv(undefined, blocks, ours, rootNode);
      return levels.local.scatter(ours, recv, LEADER);
    }
    const byRank = send ?? comm.spare.like(recv, recv.length * comm.size);
    if (comm.rank !== root) comm.recv(byRank, root);
    const byNode = levels.isInRankOrder ? byRank : comm.scratch.like(byRank);
    if (byNode !== byRank) this.reorder(byNode, byRank, 'to nodes');
    const ours = blockOf(byNode, blocks, rootNode);
    levels.across!.scatterv(byNode, blocks, ours, rootNode);
    levels.local.scatter(ours, recv, LEADER);
  }

  private nodeBlocks(block: TypedArray): Blocks {
    return packedBlocks(this.levels.nodes.map((ranks) => ranks.length * block.length));
  }

  private reorder(byNode: TypedArray, byRank: TypedArray, way: 'to ranks' | 'to nodes'): void {
    const { comm } = this;
    const bytes = byteLengthOf(byRank) / comm.size;
    for (const [place, rank] of this.levels.order.entries()) {
      if (way === 'to ranks') comm.copyRange(byRank, rank * bytes, byNode, place * bytes, bytes);
      else comm.copyRange(byNode, place * bytes, byRank, rank * bytes, bytes);
    }
  }
}
