import {
  bestDissemination,
  bestMultiDissemination,
  disseminationWith,
  perSocketBarrierCost,
} from './cache-line-barrier.js';
import {
  BCAST_CROSSINGS,
  bestBranch,
  bestTree,
  type LevelCost,
  multiLineBcastLevel,
  oneLineBcastLevel,
  oneLineReduceLevel,
  REDUCE_CROSSINGS,
} from './cache-line-trees.js';
import { averagedOverSockets, type LineCosts, SANDY_BRIDGE } from './cache-line.js';

function bcastLevel(transfer: number | undefined): LevelCost {
  return transfer === undefined ? oneLineBcastLevel : multiLineBcastLevel(transfer);
}

/**
 * The shapes of barriers and trees that are fastest in Ramos and Hoefler's cache-line model. A
 * barrier is the number of peers to wait for in each round. A tree is the number of a rank's
 * children, indexed by the size of its subtree.
 */
export class CacheLineModel {
  /** The paper's latencies for two Xeon E5-2660, in nanoseconds. */
  static readonly SANDY_BRIDGE: LineCosts = SANDY_BRIDGE.lines;

  private readonly costs: LineCosts;
  private readonly ranks: number;

  constructor(
    private readonly lines: LineCosts,
    private readonly ranksPerSocket: readonly number[],
  ) {
    this.costs = averagedOverSockets(lines, ranksPerSocket);
    this.ranks = ranksPerSocket.reduce((sum, ranks) => sum + ranks, 0);
  }

  /** The same number in every round: `ways`, or else the best. */
  uniformBarrier(ways?: number): readonly number[] {
    if (ways === undefined) return bestDissemination(this.costs, this.ranks).ways;
    return disseminationWith(this.costs, this.ranks, ways).ways;
  }

  /** Each round has its own number. */
  mixedBarrier(): readonly number[] {
    return bestMultiDissemination(this.costs, this.ranks).ways;
  }

  /** Whether a barrier in each socket, and one exchange between them, beats `mixedBarrier`. */
  favoursBarrierPerSocket(): boolean {
    const { lines, ranksPerSocket, costs, ranks } = this;
    const mixed = bestMultiDissemination(costs, ranks).cost.min;
    return ranksPerSocket.length > 1 && perSocketBarrierCost(lines, ranksPerSocket) < mixed;
  }

  /** For a payload of one line, or one that a child takes `transfer` nanoseconds to copy. */
  bcastTree(transfer?: number): readonly number[] {
    return bestTree(this.costs, this.ranks, bcastLevel(transfer)).degrees;
  }

  /** For operands of one line. */
  reduceTree(): readonly number[] {
    return bestTree(this.costs, this.ranks, oneLineReduceLevel).degrees;
  }

  /** The number of a broadcast root's children on another socket, which has `ranks`. */
  farBcastChildren(ranks: number, transfer?: number): number {
    return bestBranch(this.lines, ranks, bcastLevel(transfer), BCAST_CROSSINGS).children;
  }

  /** The same for a reduction. */
  farReduceChildren(ranks: number): number {
    return bestBranch(this.lines, ranks, oneLineReduceLevel, REDUCE_CROSSINGS).children;
  }
}
