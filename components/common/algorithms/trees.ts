/** One rank's place in a tree. */
export interface Tree {
  /** -1 at the root. */
  readonly parent: number;
  readonly children: readonly number[];
}

/** One rank's place in a k-nomial tree. */
export interface TreeNode extends Tree {
  /** Nearest first, which is also smallest subtree first. */
  readonly children: readonly number[];
  /** This rank's distance from the root, counting upwards and round. */
  readonly position: number;
  /** The size of its subtree, which holds the positions from its own upwards. */
  readonly span: number;
}

/** The k-nomial tree: a position's parent is that position with its lowest non-zero digit cleared. */
export function knomialTree(rank: number, size: number, root: number, radix: number): TreeNode {
  const position = (rank - root + size) % size;
  const rankAt = (at: number): number => (at + root) % size;
  const children: number[] = [];
  let step = 1;
  for (; step < size && position % (step * radix) === 0; step *= radix) {
    for (let digit = 1; digit < radix && position + digit * step < size; digit++) {
      children.push(rankAt(position + digit * step));
    }
  }
  const parent = position === 0 ? -1 : rankAt(position - (position % (step * radix)));
  return { parent, children, position, span: Math.min(step, size - position) };
}

/** The complete k-ary tree, filled level by level. */
function karyTree(rank: number, size: number, root: number, radix: number): Tree {
  const position = (rank - root + size) % size;
  const rankAt = (at: number): number => (at + root) % size;
  const children: number[] = [];
  const end = Math.min(size, (position + 1) * radix + 1);
  for (let child = position * radix + 1; child < end; child++) children.push(rankAt(child));
  return { parent: position === 0 ? -1 : rankAt(Math.floor((position - 1) / radix)), children };
}

/** The shapes that `treeOf` builds, as choices for a parameter. */
export const TREE_SHAPES = ['flat', 'chain', 'kary', 'knomial'] as const;
/** One of `TREE_SHAPES`. */
export type TreeShape = (typeof TREE_SHAPES)[number];

/**
 * A rank's place in a tree of some shape. Children come in rising distance from the root. Flat
 * trees and chains ignore the radix.
 */
export function treeOf(
  shape: TreeShape,
  rank: number,
  size: number,
  root: number,
  radix: number = 2,
): Tree {
  if (shape !== 'knomial') {
    return karyTree(rank, size, root, { flat: size, chain: 1, kary: radix }[shape]);
  }
  const { parent, children } = knomialTree(rank, size, root, radix);
  return { parent, children };
}
