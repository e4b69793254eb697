import { sliceStart, type Tree } from 'tsmpi/plugin/algorithms';
import type { CollComm } from 'tsmpi/plugin/contract';

export interface Node extends Tree {
  /** Which of its parent's children this rank is. */
  readonly ordinal: number;
}

/**
 * This rank's place in the model's tree. A subtree is a run of ranks, counted from the root: the
 * first is the parent, and the rest are shared evenly among `degrees[length of the run]` children.
 */
export function nodeOf({ rank, size }: CollComm, root: number, degrees: readonly number[]): Node {
  const position = (rank - root + size) % size;
  const rankAt = (at: number): number => (at + root) % size;

  function descend(first: number, end: number, parent: number, ordinal: number): Node {
    const degree = degrees[end - first];
    const starts = Array.from(
      { length: degree },
      (_, child) => first + 1 + sliceStart(end - first - 1, 1, degree, child),
    );
    if (first === position) return { parent, children: starts.map(rankAt), ordinal };
    const child = starts.findLastIndex((start) => start <= position);
    return descend(starts[child], starts[child + 1] ?? end, rankAt(first), child);
  }
  return descend(0, size, -1, 0);
}
