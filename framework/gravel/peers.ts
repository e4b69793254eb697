import { ANY_SOURCE } from '../base/constants.js';
import { MpiError, show } from '../base/errors.js';
import { CACHE_LINE_BYTES } from '../memory/region.js';
import { isRank } from '../mpi/checks.js';
import type { Communicator } from '../mpi/communicator.js';
import type { Runtime } from '../mpi/runtime.js';
import type { Channel } from '../pml/contract.js';
import type { Needs } from '../progress/needs.js';

const LINE_WORDS = CACHE_LINE_BYTES / Int32Array.BYTES_PER_ELEMENT;

/** The words of a rank's line. */
const enum Word {
  HasClosed,
  /** One more than the peer whose memory it is touching. */
  Visiting,
}

/**
 * The ranks of a communicator that are on this node, and whether each is still there. The program
 * names them by their `rank` in the communicator; a `peer` is their number on the node.
 */
export class Peers {
  readonly node: Communicator;
  readonly runtime: Runtime;
  readonly worldRanks: readonly number[];
  private readonly ranks: readonly number[];
  private readonly others: readonly number[];
  private readonly channel: Channel;
  private readonly words: Int32Array;

  constructor(private readonly comm: Communicator) {
    const { members } = comm.internals().group;
    this.node = comm.splitByNode();
    const { runtime, group, channel } = this.node.internals();
    this.runtime = runtime;
    this.channel = channel;
    this.worldRanks = group.members;
    this.ranks = group.members.map((member) => members.indexOf(member));
    this.others = [...group.members.keys()].filter((peer) => peer !== group.rank);
    this.words = this.node.allocShared(Int32Array, this.node.size * LINE_WORDS);
  }

  rankOf(peer: number): number {
    return this.ranks[peer];
  }

  peerOf(rank: number, role: string): number {
    const { size } = this.comm;
    if (!isRank(rank, size)) {
      const problem = `${role} is ${show(rank)}, but the ranks of this communicator are 0 to ${size - 1}`;
      throw new MpiError('ERR_RANK', { problem });
    }
    const peer = this.ranks.indexOf(rank);
    if (peer >= 0) return peer;
    throw new MpiError('ERR_RANK', {
      problem: `${role} is rank ${rank}, which is on another node, where Gravel cannot reach`,
      remedy: 'Use send and recv with that rank.',
    });
  }

  wake(peer: number): void {
    this.runtime.job.doorbellOf(this.worldRanks[peer]).ring();
  }

  hasClosed(peer: number): boolean {
    return Atomics.load(this.words, peer * LINE_WORDS + Word.HasClosed) === 1;
  }

  goneError(peer: number, unfinished: string): MpiError {
    const problem = `rank ${this.rankOf(peer)} has ended, or closed Gravel, without ${unfinished}`;
    return new MpiError('ERR_PEER_EXITED', { problem });
  }

  /** Why `peer`, or any peer, will never do what is `awaited`, if that is so. */
  obstacle(peer: number, awaited: string, blocked: boolean): MpiError | undefined {
    const candidates = this.others.filter((other) => peer === ANY_SOURCE || other === peer);
    if (candidates.length === 0 && blocked) {
      const problem = `this rank waits for itself, without ${awaited} first`;
      return new MpiError('ERR_DEADLOCK', { problem });
    }
    const obstacles = candidates.map((other) =>
      this.hasClosed(other)
        ? this.goneError(other, awaited)
        : this.channel.obstacleAt(other, awaited),
    );
    return obstacles.includes(undefined) ? undefined : obstacles[0];
  }

  /** What a wait for `peer`, or any peer, needs. */
  needs(peer: number): Needs {
    return [peer === ANY_SOURCE ? this.worldRanks : [this.worldRanks[peer]]];
  }

  /** Runs `access`, during which the peer cannot close and free its memory. */
  visit(peer: number, access: () => void): void {
    const visiting = this.node.rank * LINE_WORDS + Word.Visiting;
    Atomics.store(this.words, visiting, peer + 1);
    try {
      if (this.hasClosed(peer)) throw this.goneError(peer, 'waiting for its announced buffer');
      access();
    } finally {
      Atomics.store(this.words, visiting, 0);
      if (this.hasClosed(peer)) this.wake(peer);
    }
  }

  /** Returns once no peer is touching this rank's memory, and none will again. */
  leave(): void {
    const { words, others, node } = this;
    Atomics.store(words, node.rank * LINE_WORDS + Word.HasClosed, 1);
    for (const peer of others) this.wake(peer);
    const isVisitor = (peer: number): boolean =>
      Atomics.load(words, peer * LINE_WORDS + Word.Visiting) === node.rank + 1;
    this.runtime.progress.wait({ isMet: () => !others.some(isVisitor) });
  }
}
