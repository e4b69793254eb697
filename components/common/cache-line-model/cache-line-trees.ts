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
  return { degrees, cost: bands[threads] };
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
