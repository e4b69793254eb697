import {
  bestDissemination,
  bestMultiDissemination,
  disseminationWith,
} from './cache-line-barrier.js';
import { bestTree, oneLineBcastLevel, oneLineReduceLevel } from './cache-line-trees.js';
import { averagedOverSockets, type LineCosts, SANDY_BRIDGE } from './cache-line.js';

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

  constructor(costs: LineCosts, ranksPerSocket: readonly number[]) {
    this.costs = averagedOverSockets(costs, ranksPerSocket);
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

  /** For a payload of one line. */
  bcastTree(): readonly number[] {
    return bestTree(this.costs, this.ranks, oneLineBcastLevel).degrees;
  }

  /** For operands of one line. */
  reduceTree(): readonly number[] {
    return bestTree(this.costs, this.ranks, oneLineReduceLevel).degrees;
  }
}
