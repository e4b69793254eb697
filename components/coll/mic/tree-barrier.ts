import type { Tree } from 'tsmpi/plugin/algorithms';
import type { CollContext, Counter } from 'tsmpi/plugin/contract';
import { type Areas, type Flags, Layout, SharedSegment } from 'tsmpi/plugin/shared-collectives';
import { CACHE_LINE_BYTES } from 'tsmpi/plugin/shared-memory';

const CLEAR = 0;
const RAISED = 1;

/** The binomial spanning tree: a rank's parent is that rank without its highest bit. */
export function spanningTree(rank: number, size: number): Tree {
  const above = 2 ** (32 - Math.clz32(rank));
  const children: number[] = [];
  for (let step = above; rank + step < size; step *= 2) children.push(rank + step);
  return { parent: rank === 0 ? -1 : rank - above / 2, children };
}

/** A rank raises its line once its subtree has arrived, and its parent clears it to release it. */
export class TreeBarrier {
  private readonly flags: Flags;
  private readonly lines: Areas;
  private readonly ownLine: number;
  private readonly flagWrites: Counter;

  constructor(
    { comm, counters }: CollContext,
    private readonly tree: Tree,
  ) {
    const layout = new Layout(comm.size);
    this.lines = layout.perRank(CACHE_LINE_BYTES);
    this.ownLine = this.lines.at(comm.rank);
    this.flags = SharedSegment.create(comm, layout).flags;
    this.flagWrites = counters.own('flag_writes');
  }

  run(): void {
    const { flags, lines } = this;
    const { parent, children } = this.tree;
    for (let i = 0; i < children.length; i++) {
      flags.waitUntil(lines.at(children[i]), RAISED, children[i]);
    }
    if (parent >= 0) {
      flags.signal(this.ownLine, RAISED, parent);
      this.flagWrites.add(1);
      flags.waitUntil(this.ownLine, CLEAR, parent);
    }
    for (let i = 0; i < children.length; i++) flags.store(lines.at(children[i]), CLEAR);
    flags.wakeAll(children);
    this.flagWrites.add(children.length);
  }
}
