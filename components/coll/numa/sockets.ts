import { wholeOperands } from 'tsmpi/plugin/algorithms';
import type { CollContext } from 'tsmpi/plugin/contract';
import { cannotShareArrays } from 'tsmpi/plugin/shared-collectives';
import { CACHE_LINE_BYTES } from 'tsmpi/plugin/shared-memory';
import type { NumaParams } from './params.js';

/** The strips that a rank has in use: its input and a result, in each of two banks. */
const STRIPS_PER_RANK = 4;

/** How a communicator lies on the sockets, and what follows from that. */
export class Sockets {
  /** The ranks of each socket. Rank 0 is the first of the first. */
  readonly groups: readonly (readonly number[])[];
  /** The socket of each rank, as an index into `groups`. */
  readonly ofRank: readonly number[];
  /** This rank's socket, the ranks on it, and this rank's index among them. */
  readonly own: number;
  readonly mates: readonly number[];
  readonly index: number;
  /** The most ranks on any socket. */
  readonly widest: number;
  /** Whether going through the sockets in turn goes through the ranks in order. */
  readonly inRankOrder: boolean;
  readonly stripBytes: number;
  /** The smallest call in which inputs are read where they lie. */
  readonly inPlaceFrom: number;
  readonly bcastAlgorithm: 'one_stage' | 'two_stage';

  constructor({ comm, topology }: CollContext, params: NumaParams) {
    const groups = topology.groupBySocket(comm.members);
    this.groups = groups;
    this.ofRank = comm.members.map((_, rank) => groups.findIndex((ranks) => ranks.includes(rank)));
    this.own = this.ofRank[comm.rank];
    this.mates = groups[this.own];
    this.index = this.mates.indexOf(comm.rank);
    this.widest = Math.max(...groups.map((ranks) => ranks.length));
    this.inRankOrder = groups.flat().every((rank, position) => rank === position);

    const fitting = Math.floor(topology.caches.lastLevelBytes / (STRIPS_PER_RANK * this.widest));
    const strip = wholeOperands(Math.min(params.strip, fitting), CACHE_LINE_BYTES);
    this.stripBytes = Math.max(strip, CACHE_LINE_BYTES);
    this.inPlaceFrom = cannotShareArrays(comm) ? Infinity : params.in_place_from;
    const preferred = groups.length >= params.two_stage_from ? 'two_stage' : 'one_stage';
    this.bcastAlgorithm = params.bcast_algorithm === 'auto' ? preferred : params.bcast_algorithm;
  }

  /** The rank that looks after a tile on a socket. On a small socket, ranks have several tiles. */
  ownerOf(socket: number, tile: number): number {
    const ranks = this.groups[socket];
    return ranks[tile % ranks.length];
  }
}
