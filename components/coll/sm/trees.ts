import type { Tree } from 'tsmpi/plugin/algorithms';
import type { CollComm } from 'tsmpi/plugin/contract';

/** Each position's parent in a k-ary tree whose last level is dealt evenly over the one above. */
function parentsOf(size: number, radix: number): number[] {
  const parents = [-1];
  for (let first = 0, width = 1; parents.length < size; first += width, width *= radix) {
    const count = Math.min(width * radix, size - parents.length);
    for (let child = 0; child < count; child++) {
      parents.push(first + Math.floor((child * width) / count));
    }
  }
  return parents;
}

/** The tree of root 0, shifted round the ranks for any other root. */
export class ShiftedTrees {
  private readonly parents: readonly number[];
  private readonly byRoot: (Tree | undefined)[] = [];

  constructor(
    private readonly comm: CollComm,
    radix: number,
  ) {
    this.parents = parentsOf(comm.size, radix);
  }

  rootedAt(root: number): Tree {
    return (this.byRoot[root] ??= this.shift(root));
  }

  private shift(root: number): Tree {
    const { parents, comm } = this;
    const position = comm.neighbour(-root);
    const rankAt = (at: number): number => (at + root) % comm.size;
    return {
      parent: position === 0 ? -1 : rankAt(parents[position]),
      children: [...parents.keys()].filter((at) => parents[at] === position).map(rankAt),
    };
  }
}
