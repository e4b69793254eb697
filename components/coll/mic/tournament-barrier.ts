import { type Tree, treeOf } from 'tsmpi/plugin/algorithms';
import type { CollContext, Counter } from 'tsmpi/plugin/contract';
import {
  type Areas,
  FIRST_GENERATION,
  type Flags,
  Layout,
  nextGeneration,
  SharedSegment,
} from 'tsmpi/plugin/shared-collectives';

const CHAMPION = 0;

/** Ranks pair off and the lower of each pair advances. The champion releases all through a tree. */
export class TournamentBarrier {
  private readonly rank: number;
  private readonly flags: Flags;
  /** A rank beats its children, one in each round, and then loses to its parent. */
  private readonly matches: Tree;
  private readonly release: Tree;
  private readonly conceded: Areas;
  private readonly released: Areas;
  private readonly flagWrites: Counter;
  private generation = FIRST_GENERATION;

  constructor({ comm, counters }: CollContext, degree: number) {
    const layout = new Layout(comm.size);
    this.conceded = layout.flags();
    this.released = layout.flags();
    this.rank = comm.rank;
    this.matches = treeOf('knomial', comm.rank, comm.size, CHAMPION, 2);
    this.release = treeOf('kary', comm.rank, comm.size, CHAMPION, degree);
    this.flags = SharedSegment.create(comm, layout).flags;
    this.flagWrites = counters.own('flag_writes');
  }

  run(): void {
    const { rank, flags, conceded, released } = this;
    const generation = (this.generation = nextGeneration(this.generation));
    const losers = this.matches.children;
    for (let round = 0; round < losers.length; round++) {
      flags.waitFor(conceded.at(losers[round]), generation, losers[round]);
    }
    const { parent, children } = this.release;
    if (rank !== CHAMPION) {
      flags.signal(conceded.at(rank), generation, this.matches.parent);
      this.flagWrites.add(1);
      flags.waitFor(released.at(rank), generation, parent);
    }
    for (let i = 0; i < children.length; i++) flags.store(released.at(children[i]), generation);
    flags.wakeAll(children);
    this.flagWrites.add(children.length);
  }
}
