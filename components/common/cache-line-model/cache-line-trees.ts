import {
  type Band,
  inSequence,
  type LineCosts,
  manyToOneCost,
  multiLineCost,
  type MultiLineFit,
  oneToManyCost,
} from './cache-line.js';

/** The cost of one parent's dealings with its children. */
export type LevelCost = (costs: LineCosts, children: number) => Band;

/** A tree in which each parent shares its descendants evenly among its children. */
export interface TreeShape {
  /** The number of children of a thread, indexed by the size of its subtree. */
  readonly degrees: readonly number[];
  readonly cost: Band;
}

/** Eq. 32: notify with the payload, copy it in and out of that line, collect acknowledgements. */
export function oneLineBcastLevel(costs: LineCosts, children: number): Band {
  const copies = { min: 2 * costs.local, max: 2 * costs.local };
  return inSequence([oneToManyCost(costs, children), copies, manyToOneCost(costs, children)]);
}

/** Eq. 32 with `transfer`, the time of Eq. 4, for the data. Children copy side by side. */
export function multiLineBcastLevel(transfer: number): LevelCost {
  const copy = { min: transfer, max: transfer };
  return (costs, children) =>
    inSequence([oneToManyCost(costs, children), copy, manyToOneCost(costs, children)]);
}

/** Eq. 33 and 34. */
export function oneLineReduceLevel({ memory, remote, local }: LineCosts, children: number): Band {
  return {
    min: memory + 2 * ((children + 1) * remote + local),
    max: memory + 2 * ((2 * children + 1) * remote + local),
  };
}

/**
 * The tree with the least best-case cost. A tree costs its first level plus its slowest subtree, and
 * a larger subtree is never faster, so an even split is best and only the degree is searched.
 */
export function bestTree(costs: LineCosts, threads: number, level: LevelCost): TreeShape {
  const { degrees, bands } = bestTreesUpTo(costs, threads, level);
  return { degrees, cost: bands[threads] };
}

function bestTreesUpTo(
  costs: LineCosts,
  threads: number,
  level: LevelCost,
): { degrees: number[]; bands: Band[] } {
  const leaf = { min: 0, max: 0 };
  const bands: Band[] = [leaf, leaf];
  const degrees = [0, 0];
  for (let size = 2; size <= threads; size++) {
    for (let degree = 1; degree < size; degree++) {
      const band = inSequence([level(costs, degree), bands[Math.ceil((size - 1) / degree)]]);
      if (degree > 1 && band.min >= bands[size].min) continue;
      bands[size] = band;
      degrees[size] = degree;
    }
  }
  return { degrees, bands };
}

/** The transfers of a level that cross between sockets, if all its children are on another one. */
export type Crossings = (children: number) => number;

/** The line goes out once, for the socket's cache to hand on, and the counter comes back once. */
export const BCAST_CROSSINGS: Crossings = () => 2;
/** The parent also fetches each child's operand. */
export const REDUCE_CROSSINGS: Crossings = (children) => 2 + children;

/**
 * How many of the `threads` of another socket are best made the root's own children, with the rest
 * beneath them. Each socket has its own lines at the root, so the sockets do not wait for each other.
 */
export function bestBranch(
  costs: LineCosts,
  threads: number,
  level: LevelCost,
  crossings: Crossings,
): { children: number; cost: Band } {
  const { bands } = bestTreesUpTo(costs, threads, level);
  const branches = Array.from({ length: threads }, (_, index) => {
    const children = index + 1;
    const far = crossings(children) * (costs.otherSocket - costs.remote);
    const below = bands[Math.ceil(threads / children)];
    return { children, cost: inSequence([level(costs, children), { min: far, max: far }, below]) };
  });
  return branches.reduce((best, branch) => (branch.cost.min < best.cost.min ? branch : best));
}

/** Eq. 35: a binomial reduction of `lines` lines within one socket. */
export function multiLineReduceCost(
  costs: LineCosts,
  fit: MultiLineFit,
  threads: number,
  lines: number,
): number {
  const stages = 32 - Math.clz32(threads - 1);
  return stages * (2 * (costs.memory + costs.remote) + multiLineCost(fit, lines));
}
