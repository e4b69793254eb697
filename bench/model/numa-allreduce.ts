// Li, Hoefler and Snir, "NUMA-Aware Shared-Memory Collective Communication for MPI". Equations are
// numbered as there. Sizes are in cache lines and times in nanoseconds. The paper assumes several
// sockets; with one, the terms that cross between them are left out.
import { ceilLog, sumOver } from '../../components/common/cache-line-model/arithmetic.js';
import type { LineCosts } from '../../components/common/cache-line-model/cache-line.js';
import type { Shape } from '../../framework/cli/model.js';

/** Reading m lines costs a + b·m alone, and a + B·d·m for each of d readers at once. */
export interface Link {
  /** a */
  readonly startup: number;
  /** b */
  readonly perLine: number;
  /** B */
  readonly perSharedLine: number;
}

export interface Links {
  /** α */
  readonly near: Link;
  /** β */
  readonly far: Link;
}

/** For each line, the work that the paper leaves out or that its threads have no need of. */
export interface Work {
  /** What the operator adds to reading an operand. */
  readonly fold: number;
  /** A copy into shared lines, which must first be taken from the peers that last read them. */
  readonly stage: number;
  /** A copy within the core's own cache. */
  readonly own: number;
}

/** Two Xeon X5650. */
export const WESTMERE = { local: 1.2, remote: 28.5, otherSocket: 105.2 } as const;

const alone = (link: Link, lines: number): number => link.startup + link.perLine * lines;
const among = (link: Link, readers: number, lines: number): number =>
  link.startup + link.perSharedLine * readers * lines;

/** Eq. 1 and 2, with one term for each level of the tree; Eq. 1 as printed has one more. */
export function treeReduceCost(links: Links, shape: Shape, lines: number, n: number = 2): number {
  const inside = sumOver(ceilLog(shape.perSocket, n), (level) =>
    Math.max(alone(links.near, lines), among(links.near, n ** level, lines)),
  );
  return (n - 1) * (inside + alone(links.far, lines) * ceilLog(shape.sockets, n));
}

/** Eq. 4: the better of two stages and one. As in Eq. 1, no reader is quicker than one alone. */
export function bcastCost({ near, far }: Links, shape: Shape, lines: number): number {
  const readers = shape.perSocket - 1;
  const inside = readers === 0 ? 0 : Math.max(alone(near, lines), among(near, readers, lines));
  if (shape.sockets === 1) return inside;
  return Math.min(inside + alone(far, lines), among(far, shape.perSocket, lines));
}

/** Eq. 5. */
export function treeAllreduceCost(links: Links, shape: Shape, lines: number): number {
  return treeReduceCost(links, shape, lines) + bcastCost(links, shape, lines);
}

/** Eq. 6 and 7. Ranks beyond a power of two are folded in first and copy the result last. */
export function disseminationCost({ near, far }: Links, shape: Shape, lines: number): number {
  const steps = ceilLog(shape.perSocket + 1) - 1;
  const active = 2 ** steps;
  const surplus = shape.perSocket - active;
  return (
    among(near, active, lines) * steps +
    among(far, active, lines) * ceilLog(shape.sockets) +
    (surplus === 0 ? 0 : 2 * among(near, surplus, lines))
  );
}

/** Eq. 11. */
export function tiledAllreduceCost(links: Links, shape: Shape, lines: number): number {
  const inside = shape.perSocket * among(links.near, 1, lines);
  const across = among(links.far, 1, lines) * ceilLog(shape.sockets);
  return inside + across + bcastCost(links, shape, lines);
}

// What is on the critical path besides the paper's reads, for each line of an array that is staged.

export function treeWork({ stage, fold }: Work, shape: Shape): number {
  return stage + fold * (ceilLog(shape.perSocket) + ceilLog(shape.sockets));
}

/** Every partial result but the last goes to lines that a peer reads. The last is copied out. */
export function disseminationWork({ stage, fold, own }: Work, shape: Shape): number {
  const steps = ceilLog(shape.perSocket) + ceilLog(shape.sockets);
  return steps * (stage + fold) + own;
}

/** A rank folds only its tile, into lines that its peers read. */
export function tiledWork({ stage, fold }: Work, { perSocket, sockets }: Shape): number {
  return stage + (stage + fold * (perSocket - 1 + ceilLog(sockets))) / perSocket;
}

/** The paper's count for one line: a step of the tree reads a peer's line, and its own twice. */
export function oneLineAllreduceCost(costs: Omit<LineCosts, 'memory'>, shape: Shape): number {
  const { local, remote, otherSocket } = costs;
  const reduce =
    ceilLog(shape.perSocket) * (remote + 2 * local) +
    ceilLog(shape.sockets) * (otherSocket + 2 * local);
  return reduce + (shape.sockets === 1 ? remote : otherSocket) + local;
}
