/** One rank's place in a tree. */
export interface TreeNode {
  /** -1 at the root. */
  readonly parent: number;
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
