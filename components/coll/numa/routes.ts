import type { Sockets } from './sockets.js';
import { NOBODY } from './strips.js';

/** One rank's part in spreading data from a root. */
export interface Route {
  /** The one rank that it reads from, or nobody if it is the root. */
  readonly sources: readonly number[];
  readonly readers: readonly number[];
}

/** In one stage all ranks read from the root. In two, only the first rank of each other socket does. */
export class Routes {
  private readonly known: (Route | undefined)[] = [];

  constructor(
    private readonly sockets: Sockets,
    private readonly rank: number,
  ) {}

  from(root: number, twoStages: boolean): Route {
    return (this.known[2 * root + Number(twoStages)] ??= this.plan(root, twoStages));
  }

  private plan(root: number, twoStages: boolean): Route {
    const { groups, ofRank } = this.sockets;
    const sourceOf = (rank: number): number => {
      const [leader] = groups[ofRank[rank]];
      return twoStages && ofRank[rank] !== ofRank[root] && rank !== leader ? leader : root;
    };
    return {
      sources: this.rank === root ? NOBODY : [sourceOf(this.rank)],
      readers: [...ofRank.keys()].filter((rank) => rank !== root && sourceOf(rank) === this.rank),
    };
  }
}
