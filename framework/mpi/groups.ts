// Lists of ranks that a program gives: the members of a new communicator, and a graph's edges.
import { MpiError, show } from '../base/errors.js';
import { typeNameOf } from '../base/views.js';
import { type CollComm, Tag } from '../coll/comm.js';
import { isRank, notARank } from './checks.js';
import type { DataMovement } from './data-movement.js';
import { type Neighbourhood, neighbourhoodOf } from './direct-plans.js';

/** The argument of `graph`. A rank may be named more than once, and may name itself. */
export interface GraphEdges {
  /** The ranks that this one hears from. */
  readonly sources: ArrayLike<number>;
  /** The ranks that it sends to. */
  readonly destinations: ArrayLike<number>;
}

function checkRanks(value: unknown, role: string, size: number): number[] {
  if (!Array.isArray(value) && typeNameOf(value) === undefined) {
    throw new MpiError('ERR_ARG', { problem: `${role} is ${show(value)}, not an array of ranks` });
  }
  return Array.from(value as number[], (rank, at) => {
    if (!isRank(rank, size)) throw notARank('ERR_RANK', `${role}[${at}]`, rank, size);
    return rank | 0;
  });
}

export function checkGroup(value: unknown, size: number): number[] {
  const ranks = checkRanks(value, 'ranks', size);
  const twice = ranks.find((rank, at) => ranks.indexOf(rank) < at);
  if (twice === undefined) return ranks;
  throw new MpiError('ERR_RANK', { problem: `ranks names rank ${twice} twice` });
}

/**
 * Returns the greatest `nextContext` among the ranks, who alone take part. The lowest of them hears
 * each one's and its list, and answers with the result and the first rank whose list differs.
 */
export function agreeOnContext(
  comm: CollComm,
  ranks: readonly number[],
  nextContext: number,
): number {
  const { channel } = comm;
  const leader = Math.min(...ranks);
  const wish = new Float64Array(1 + comm.size).fill(-1);
  wish.set([nextContext, ...ranks]);
  const answer = Float64Array.of(nextContext, -1);
  if (comm.rank === leader) {
    const others = ranks.filter((rank) => rank !== leader);
    const heard = new Float64Array(wish.length);
    for (const rank of others) {
      channel.recv(heard, rank, Tag.NewGroup);
      answer[0] = Math.max(answer[0], heard[0]);
      if (answer[1] < 0 && heard.some((item, at) => at > 0 && item !== wish[at])) answer[1] = rank;
    }
    for (const rank of others) channel.send(answer, rank, Tag.NewGroup, false);
  } else {
    channel.sendrecv(wish, leader, Tag.NewGroup, answer, leader, Tag.NewGroup);
  }
  if (answer[1] < 0) return answer[0];
  const problem = `ranks ${leader} and ${answer[1]} gave create different lists of ranks`;
  throw new MpiError('ERR_MISMATCH', { problem });
}

/** All ranks call it, and all throw unless each edge is known at both of its ends. */
export function checkGraph(comm: DataMovement, edges: GraphEdges | undefined): Neighbourhood {
  const { size, rank } = comm;
  const sources = checkRanks(edges?.sources, 'sources', size);
  const destinations = checkRanks(edges?.destinations, 'destinations', size);
  const [sent, expected] = [destinations, sources].map((peers) => {
    const counts = new Float64Array(size);
    for (const peer of peers) counts[peer]++;
    return counts;
  });
  const coming = new Float64Array(size);
  comm.alltoall(sent, coming);
  const from = coming.findIndex((count, peer) => count !== expected[peer]);
  const faults = new Float64Array(3 * size);
  faults.set([from, coming[from], expected[from]], 3 * rank);
  comm.allgather(faults, faults);
  for (let to = 0; to < size; to++) {
    const [peer, sends, expects] = faults.subarray(3 * to);
    if (peer < 0) continue;
    throw new MpiError('ERR_MISMATCH', {
      problem: `the edges from rank ${peer} to rank ${to} number ${sends} in its destinations, but ${expects} in the sources of rank ${to}`,
    });
  }
  return neighbourhoodOf(sources, destinations);
}
