import { sliceStart, type Tree } from 'tsmpi/plugin/algorithms';
import type { Sockets } from './sockets.js';

/** A rank's children on one socket. */
interface Branch {
  readonly socket: number;
  readonly children: readonly number[];
}

export interface Node extends Tree {
  readonly branches: readonly Branch[];
  /** Which of its parent's children this rank is. */
  readonly ordinal: number;
}

/** A run of ranks, of which the first is the parent of the rest. */
type Subtree = readonly number[];

function shareAmong(count: number, ranks: readonly number[]): Subtree[] {
  const startOf = (child: number): number => sliceStart(ranks.length, 1, count, child);
  return Array.from({ length: count }, (_, child) =>
    ranks.slice(startOf(child), startOf(child + 1)),
  );
}

/**
 * The model's tree, for any root. Only the root has children on other sockets: `farChildren` says
 * how many on each. Within a socket, a subtree of n ranks has `degrees[n]` children.
 */
export class Trees {
  /** No rank has more. */
  readonly mostChildren: number;
  private readonly nodes: Node[] = [];

  constructor(
    private readonly rank: number,
    private readonly sockets: Sockets,
    private readonly degrees: readonly number[],
    private readonly farChildren: readonly number[],
  ) {
    this.mostChildren = farChildren.reduce((sum, count) => sum + count, Math.max(...degrees));
  }

  /** This rank's place. */
  nodeFor(root: number): Node {
    return (this.nodes[root] ??= this.descend(root, this.beneathRoot(root), -1, 0));
  }

  private beneathRoot(root: number): Subtree[] {
    return this.sockets.groups.flatMap((group, socket) =>
      group.includes(root)
        ? this.beneath(this.sockets.startingAt(root, socket))
        : shareAmong(this.farChildren[socket], group),
    );
  }

  private beneath(subtree: Subtree): Subtree[] {
    return shareAmong(this.degrees[subtree.length], subtree.slice(1));
  }

  private descend(top: number, subtrees: Subtree[], parent: number, ordinal: number): Node {
    if (top !== this.rank) {
      const child = subtrees.findIndex((subtree) => subtree.includes(this.rank));
      return this.descend(subtrees[child][0], this.beneath(subtrees[child]), top, child);
    }
    const children = subtrees.map(([child]) => child);
    const branches = this.sockets.groups
      .map((group, socket) => ({ socket, children: children.filter((c) => group.includes(c)) }))
      .filter((branch) => branch.children.length > 0);
    return { parent, children, branches, ordinal };
  }
}
