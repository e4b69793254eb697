import { ANY_SOURCE } from '../base/constants.js';
import { MpiError, show } from '../base/errors.js';
import { CACHE_LINE_BYTES } from '../memory/region.js';
import { isRank } from '../mpi/checks.js';
import type { Communicator } from '../mpi/communicator.js';
import type { Runtime } from '../mpi/runtime.js';
import type { Channel } from '../pml/contract.js';
import type { Needs } from '../progress/needs.js';

const LINE_WORDS = CACHE_LINE_BYTES / Int32Array.BYTES_PER_ELEMENT;

/** The words that a rank writes. */
const enum Word {
  HasClosed,
  /** From here, for each peer on the node: this rank's copies that are touching its memory. */
  Visits,
}

/**
 * The ranks of a communicator, and whether each is still there. The program names them by their
 * `rank`. As a `peer`, those of this node come first, with their number on the node.
 */
export class Peers {
  readonly node: Communicator;
  readonly runtime: Runtime;
  readonly worldRanks: readonly number[];
  private readonly ranks: readonly number[];
  private readonly others: readonly number[];
  private readonly channel: Channel;
  private readonly words: Int32Array;
  private readonly wordsPerRank: number;
  private readonly closedFarPeers = new Set<number>();

  constructor(private readonly comm: Communicator) {
    const { runtime, group, channel } = comm.internals();
    this.node = comm.splitByNode();
    this.runtime = runtime;
    this.channel = channel;
    const near = this.node.internals().group.members;
    this.worldRanks = [...new Set([...near, ...group.members])];
    this.ranks = this.worldRanks.map((member) => group.members.indexOf(member));
    this.others = [...this.ranks.keys()].filter((peer) => peer !== this.node.rank);
    this.wordsPerRank = LINE_WORDS * Math.ceil((Word.Visits + near.length) / LINE_WORDS);
    this.words = this.node.allocShared(Int32Array, near.length * this.wordsPerRank);
  }

  /** Whether the peer is on another node. */
  isFar(peer: number): boolean {
    return peer >= this.node.size;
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
    return this.ranks.indexOf(rank);
  }

  wake(peer: number): void {
    this.runtime.job.doorbellOf(this.worldRanks[peer]).ring();
  }

  hasClosed(peer: number): boolean {
    if (this.isFar(peer)) return this.closedFarPeers.has(peer);
    return Atomics.load(this.words, peer * this.wordsPerRank + Word.HasClosed) === 1;
  }

  noteClosed(farPeer: number): void {
    this.closedFarPeers.add(farPeer);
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
        : this.channel.obstacleAt(this.rankOf(other), awaited),
    );
    return obstacles.includes(undefined) ? undefined : obstacles[0];
  }

  /** What a wait for `peer`, or any peer, needs. */
  needs(peer: number): Needs {
    return [peer === ANY_SOURCE ? this.worldRanks : [this.worldRanks[peer]]];
  }

  /** Runs `access`, during which the peer cannot close and free its memory. */
  visit(peer: number, access: () => void): void {
    try {
      if (!this.beginVisit(peer)) throw this.goneError(peer, 'waiting for its announced buffer');
      access();
    } finally {
      this.endVisit(peer);
    }
  }

  /** Returns whether the peer's memory may be touched. `endVisit` must follow in either case. */
  beginVisit(peer: number): boolean {
    Atomics.add(this.words, this.visitsAt(this.node.rank, peer), 1);
    return !this.hasClosed(peer);
  }

  endVisit(peer: number): void {
    Atomics.sub(this.words, this.visitsAt(this.node.rank, peer), 1);
    if (this.hasClosed(peer)) this.wake(peer);
  }

  /** Returns once no peer on the node is touching this rank's memory, and none will again. */
  leave(): void {
    const { words, node } = this;
    const neighbours = this.others.filter((peer) => !this.isFar(peer));
    Atomics.store(words, node.rank * this.wordsPerRank + Word.HasClosed, 1);
    for (const peer of neighbours) this.wake(peer);
    const isVisitor = (peer: number): boolean =>
      Atomics.load(words, this.visitsAt(peer, node.rank)) > 0;
    this.runtime.progress.wait({ isMet: () => !neighbours.some(isVisitor) });
  }

  private visitsAt(visitor: number, host: number): number {
    return visitor * this.wordsPerRank + Word.Visits + host;
  }
}
