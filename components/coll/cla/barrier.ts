import type { CollContext, Counter } from 'tsmpi/plugin/contract';
import {
  FIRST_GENERATION,
  type Flags,
  Layout,
  nextGeneration,
  SharedSegment,
} from 'tsmpi/plugin/shared-collectives';

interface Round {
  /** This rank's line for the round, and the ranks that read it. */
  readonly line: number;
  readonly readers: readonly number[];
  /** The ranks that it waits for, and their lines. */
  readonly peers: readonly number[];
  readonly peerLines: readonly number[];
}

/** m-way dissemination: in each round a rank writes one line of its own, and reads m others. */
export class Dissemination {
  private readonly flags: Flags;
  private readonly rounds: readonly Round[];
  private readonly flagWrites: Counter;
  private readonly flagWaits: Counter;
  private generation = FIRST_GENERATION;

  /** `ways` holds the m of each round. */
  constructor({ comm, counters }: CollContext, ways: readonly number[]) {
    const layout = new Layout(comm.size);
    const lines = layout.flags({ count: ways.length });
    let heard = 1;
    this.rounds = ways.map((m, round) => {
      const distances = Array.from({ length: m }, (_, peer) => (peer + 1) * heard);
      heard *= m + 1;
      const peers = distances.map((distance) => comm.neighbour(-distance));
      return {
        line: lines.at(comm.rank, round),
        readers: distances.map((distance) => comm.neighbour(distance)),
        peers,
        peerLines: peers.map((peer) => lines.at(peer, round)),
      };
    });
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
  }
}
