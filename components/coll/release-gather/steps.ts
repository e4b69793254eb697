import type { Tree } from 'tsmpi/plugin/algorithms';
import type { CollContext, Counter } from 'tsmpi/plugin/contract';
import {
  type Areas,
  FIRST_GENERATION,
  type Flags,
  hasReached,
  nextGeneration,
} from 'tsmpi/plugin/shared-collectives';
import type { ReleaseGatherParams } from './params.js';

/** Each rank's two flags for one tree. Each has a cache line, and one writer. */
export interface StepFlags {
  readonly release: Areas;
  readonly gather: Areas;
}

/**
 * The two primitives, on one tree. Release carries a step number down from rank 0, and gather
 * carries one up. A gather flag speaks for a whole subtree, so no two trees can share flags.
 */
export class Steps {
  readonly parent: number;
  readonly children: readonly number[];
  /** The cell of the buffers that the current step uses. */
  cell = 0;
  private readonly rank: number;
  private readonly cells: number;
  private readonly readFromParent: boolean;
  private step = FIRST_GENERATION;
  /** The last values seen, which often prove without a look that a cell is free. */
  private released = FIRST_GENERATION;
  private gathered = FIRST_GENERATION;
  private readonly stepsTaken: Counter;
  private readonly releaseStores: Counter;
  private readonly remoteGathers: Counter;
  private readonly isParentRemote: boolean;

  constructor(
    { comm, counters, topology }: CollContext,
    params: ReleaseGatherParams,
    private readonly flags: Flags,
    private readonly lines: StepFlags,
    { parent, children }: Tree,
  ) {
    this.parent = parent;
    this.children = children;
    this.rank = comm.rank;
    this.cells = params.cells;
    this.readFromParent = params.read_from_parent;
    this.stepsTaken = counters.own('steps');
    this.releaseStores = counters.own('release_stores');
    this.remoteGathers = counters.own('socket_crossings');
    const socketOf = (rank: number): number => topology.socketOf(comm.members[rank]);
    this.isParentRemote = parent >= 0 && socketOf(parent) !== socketOf(comm.rank);
  }

  next(): void {
    this.step = nextGeneration(this.step);
    this.cell = this.cell + 1 === this.cells ? 0 : this.cell + 1;
    this.stepsTaken.add(1);
  }

  /** Waits until rank 0 has released the step `lag` before this one, and tells the children. */
  release(lag: number): void {
    const { flags, parent, children } = this;
    const { release } = this.lines;
    const needed = nextGeneration(this.step, -lag);
    if (parent < 0) this.released = this.step;
    else if (!hasReached(this.released, needed)) {
      const flag = release.at(this.readFromParent ? parent : this.rank);
      flags.waitFor(flag, needed, parent);
      this.released = flags.load(flag);
    }

    if (children.length === 0) return;
    if (this.readFromParent) flags.store(release.at(this.rank), this.released);
    else for (const child of children) flags.store(release.at(child), this.released);
    flags.wakeAll(children);
    this.releaseStores.add(this.readFromParent ? 1 : children.length);
  }

  /** Waits until the whole subtree has finished this step, and tells the parent. */
  gather(): void {
    const { children } = this;
    for (let i = 0; i < children.length; i++) this.gatherFrom(children[i]);
    this.reportGathered();
  }

  gatherFrom(child: number): void {
    this.flags.waitFor(this.lines.gather.at(child), this.step, child);
  }

  reportGathered(): void {
    if (this.parent < 0) return;
    this.flags.signal(this.lines.gather.at(this.rank), this.step, this.parent);
    if (this.isParentRemote) this.remoteGathers.add(1);
  }

  /** Rank 0's gather in a pipeline: it needs only the step that last used the current cell. */
  gatherCell(): void {
    const { flags, children } = this;
    const needed = nextGeneration(this.step, -this.cells);
    if (hasReached(this.gathered, needed)) return;
    let lowest = this.step;
    for (let i = 0; i < children.length; i++) {
      const flag = this.lines.gather.at(children[i]);
      flags.waitFor(flag, needed, children[i]);
      const seen = flags.load(flag);
      if (!hasReached(seen, lowest)) lowest = seen;
    }
    this.gathered = lowest;
  }

  /** Where `rank` leaves the size of the call that filled the current cell. */
  sizeWordOf(rank: number): number {
    const line = rank === 0 ? this.lines.release : this.lines.gather;
    return line.at(rank) + 4 * (1 + this.cell);
  }
}
