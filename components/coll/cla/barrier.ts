import type { CollContext, Counter } from 'tsmpi/plugin/contract';
import {
  FIRST_GENERATION,
  type Flags,
  Layout,
  nextGeneration,
  SharedSegment,
} from 'tsmpi/plugin/shared-collectives';
import type { Sockets } from './sockets.js';

/** The ranks that this one waits for in a round, and those that wait for it. */
export interface Round {
  readonly peers: readonly number[];
  readonly readers: readonly number[];
}

/** m-way dissemination among `group`, which includes `rank`. `ways` holds the m of each round. */
export function dissemination(
  group: readonly number[],
  rank: number,
  ways: readonly number[],
): Round[] {
  const { length } = group;
  const index = group.indexOf(rank);
  let heard = 1;
  return ways.map((m) => {
    const distances = Array.from({ length: m }, (_, peer) => ((peer + 1) * heard) % length);
    heard *= m + 1;
    return {
      peers: distances.map((distance) => group[(index - distance + length) % length]),
      readers: distances.map((distance) => group[(index + distance) % length]),
    };
  });
}

/** The rank of another socket from which the one at `index` of its own hears that all are there. */
export type Partner = (group: readonly number[], index: number) => number;

export const pairwise: Partner = (group, index) => group[index % group.length];
export const socketRoot: Partner = (group) => group[0];

/** The round that follows a barrier within each socket. */
export function exchange(sockets: Sockets, rank: number, partner: Partner): Round {
  const { mates } = sockets;
  const others = sockets.groups.filter((group) => group !== mates);
  return {
    peers: others.map((group) => partner(group, mates.indexOf(rank))),
    readers: others.flatMap((group) => group.filter((_, index) => partner(mates, index) === rank)),
  };
}

/** In each round a rank writes one line of its own, and reads those of its peers. */
export class Barrier {
  private readonly flags: Flags;
  private readonly rounds: readonly (Round & { line: number; peerLines: number[] })[];
  private readonly farPeers: number;
  private readonly flagWrites: Counter;
  private readonly flagWaits: Counter;
  private readonly crossSocketWaits: Counter;
  private generation = FIRST_GENERATION;

  /** All ranks have as many rounds, of which some may be idle. */
  constructor({ comm, counters }: CollContext, sockets: Sockets, rounds: readonly Round[]) {
    const layout = new Layout(comm.size);
    const lines = layout.flags({ count: rounds.length });
    this.rounds = rounds.map(({ peers, readers }, round) => ({
      peers,
      readers,
      line: lines.at(comm.rank, round),
      peerLines: peers.map((peer) => lines.at(peer, round)),
    }));
    this.farPeers = rounds.flatMap(({ peers }) =>
      peers.filter((peer) => sockets.isFar(peer)),
    ).length;
    this.crossSocketWaits = counters.own('cross_socket_waits');
    this.flags = SharedSegment.create(comm, layout).flags;
    this.flagWrites = counters.own('flag_writes');
    this.flagWaits = counters.own('flag_waits');
  }

  run(): void {
    const { flags, rounds } = this;
    const generation = (this.generation = nextGeneration(this.generation));
    for (let round = 0; round < rounds.length; round++) {
      const { line, readers, peers, peerLines } = rounds[round];
      flags.signalAll(line, generation, readers);
      for (let i = 0; i < peers.length; i++) flags.waitFor(peerLines[i], generation, peers[i]);
      this.flagWaits.add(peers.length);
    }
    this.flagWrites.add(rounds.length);
    this.crossSocketWaits.add(this.farPeers);
  }
}
