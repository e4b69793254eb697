// Each function checks the arguments of one direct call, and plans it.
import { PROC_NULL } from '../base/constants.js';
import type { Counter } from '../base/counters.js';
import { MpiError, show } from '../base/errors.js';
import {
  copyElements,
  lengthOf,
  NO_BYTES,
  overlaps,
  slice,
  type TypedArray,
} from '../base/views.js';
import { blockOf, type Blocks, packedBlocks } from '../coll/blocks.js';
import type { Edge } from '../coll/wrapper.js';
import { shareBytes } from '../memory/overlap.js';
import { arrayLike, type Elements } from '../memory/strided.js';
import {
  checkArray,
  checkIncoming,
  checkLength,
  checkOp,
  checkOutgoing,
  checkSameType,
} from './checks.js';
import { checkBlocks, checkDisjointBlocks } from './counts.js';
import { DirectPlan } from './direct-plan.js';
import type { Op } from './operators.js';
import { lostInFlight } from './port.js';
import { RECEIVE, SEND } from './reduction-calls.js';
import { Staging } from './staging.js';

/** Whom a rank hears from and sends to. A call has a block for each, in this order. */
export interface Neighbourhood {
  readonly sources: readonly number[];
  readonly destinations: readonly number[];
  /** The order in which to send the blocks, so that each meets its receive. */
  readonly sendOrder: readonly number[];
}

/** What is known of a call besides its arguments. */
export interface Occasion {
  readonly name: string;
  readonly isBlocking: boolean;
  readonly rank: number;
  readonly peers: Neighbourhood;
  readonly bytesCopied: Counter;
}

/** What the program gave a direct call: send, recv, sendCounts, recvCounts and op. */
export type DirectArguments = [unknown, unknown, unknown?, unknown?, Op?];

export interface DirectKind {
  readonly name: string;
  /** Otherwise the call is with all ranks. */
  readonly isAmongNeighbours: boolean;
  plan(occasion: Occasion, ...args: DirectArguments): DirectPlan;
}

export function neighbourhoodOf(sources: number[], destinations: number[]): Neighbourhood {
  return { sources, destinations, sendOrder: [...destinations.keys()] };
}

function planOf(
  { name, isBlocking, rank, peers }: Occasion,
  outgoing: readonly Elements[],
  incoming: readonly Elements[],
): DirectPlan {
  const sends = peers.sendOrder.map((at): Edge => ({
    peer: peers.destinations[at],
    data: outgoing[at],
  }));
  const receives = peers.sources.map((peer, at): Edge => ({ peer, data: incoming[at] }));
  return new DirectPlan(name, isBlocking, rank, sends, receives);
}

function checkViews(
  value: unknown,
  role: string,
  count: number,
  check: (view: unknown, role: string) => Elements,
): Elements[] {
  if (!Array.isArray(value) || value.length !== count) {
    const problem = `${role} is ${show(value)}, not an array of ${count} buffers, one for each peer`;
    throw new MpiError('ERR_COUNT', { problem });
  }
  const views: Elements[] = [];
  for (const view of value) views.push(view === undefined ? NO_BYTES : check(view, role));
  return views;
}

function eachOwnView(occasion: Occasion, sendViews: unknown, recvViews: unknown): DirectPlan {
  const { sources, destinations } = occasion.peers;
  const outgoing = checkViews(sendViews, 'sendViews', destinations.length, checkOutgoing);
  const incoming = checkViews(recvViews, 'recvViews', sources.length, checkIncoming);
  for (let later = 1; later < sources.length; later++) {
    for (let earlier = 0; earlier < later && sources[later] !== PROC_NULL; earlier++) {
      if (sources[earlier] === PROC_NULL || !shareBytes(incoming[earlier], incoming[later]))
        continue;
      const problem = `recvViews[${earlier}] and recvViews[${later}] overlap`;
      throw new MpiError('ERR_BUFFER', { problem });
    }
  }
  return planOf(occasion, outgoing, incoming);
}

/** The two arrays of a call that cuts them into blocks. */
class Operands extends Staging {
  declare readonly send: TypedArray;
  declare readonly recv: TypedArray;

  constructor(
    private readonly occasion: Occasion,
    send: unknown,
    recv: unknown,
  ) {
    super(send, recv, occasion.bytesCopied);
    checkSameType(this.recv, RECEIVE, checkArray(this.send, SEND));
  }

  /** Without `sendBlocks`, each destination gets all of `send`. */
  plan(sendBlocks: Blocks | undefined, recvBlocks: Blocks): DirectPlan {
    const { occasion, send, recv } = this;
    const { sources, destinations } = occasion.peers;
    const cut = (
      array: TypedArray,
      blocks: Blocks | undefined,
      peer: number,
      at: number,
    ): TypedArray =>
      blocks === undefined || peer === PROC_NULL ? array : blockOf(array, blocks, at);
    const plan = planOf(
      occasion,
      destinations.map((peer, at) => cut(send, sendBlocks, peer, at)),
      sources.map((peer, at) => cut(recv, recvBlocks, peer, at)),
    );
    if (this.target !== undefined) {
      const counts = recvBlocks.counts.map((count, at) => (sources[at] === PROC_NULL ? 0 : count));
      this.written = { counts, offsets: recvBlocks.offsets };
    }
    plan.staging = this;
    return plan;
  }

  evenBlocks(array: TypedArray, role: string, peers: readonly number[], length?: number): Blocks {
    const blockLength = length ?? Math.floor(lengthOf(array) / peers.length);
    if (peers.length > 0 && lengthOf(array) !== blockLength * peers.length) {
      const wanted = length === undefined ? 'equal blocks' : `blocks of ${length}`;
      const problem = `${role} has ${array.length} elements, which are not ${peers.length} ${wanted}, one for each neighbour`;
      throw new MpiError('ERR_COUNT', { problem });
    }
    return packedBlocks(peers.map(() => blockLength));
  }

  recvBlocks(counts: unknown, role: string): Blocks {
    return checkDisjointBlocks(
      counts,
      role,
      this.recv,
      this.occasion.peers.sources.length,
      'neighbour',
    );
  }
}

function allgather(occasion: Occasion, send: unknown, recv: unknown): DirectPlan {
  const arrays = new Operands(occasion, send, recv);
  const { sources } = occasion.peers;
  return arrays.plan(
    undefined,
    arrays.evenBlocks(arrays.recv, RECEIVE, sources, arrays.send.length),
  );
}

function allgatherv(
  occasion: Occasion,
  send: unknown,
  recv: unknown,
  _: unknown,
  counts: unknown,
): DirectPlan {
  const arrays = new Operands(occasion, send, recv);
  return arrays.plan(undefined, arrays.recvBlocks(counts, 'counts'));
}

function alltoall(occasion: Occasion, send: unknown, recv: unknown): DirectPlan {
  const arrays = new Operands(occasion, send, recv);
  const { sources, destinations } = occasion.peers;
  const sendBlocks = arrays.evenBlocks(arrays.send, SEND, destinations);
  return arrays.plan(
    sendBlocks,
    arrays.evenBlocks(arrays.recv, RECEIVE, sources, sendBlocks.counts[0]),
  );
}

function alltoallv(
  occasion: Occasion,
  send: unknown,
  recv: unknown,
  sendCounts: unknown,
  recvCounts: unknown,
): DirectPlan {
  const arrays = new Operands(occasion, send, recv);
  const peers = occasion.peers.destinations.length;
  const sendBlocks = checkBlocks(sendCounts, 'sendCounts', arrays.send, peers, 'neighbour');
  return arrays.plan(sendBlocks, arrays.recvBlocks(recvCounts, 'recvCounts'));
}

/** Each rank gets its block of every other rank's array, and folds all in rank order. */
function reduceScatterv(
  occasion: Occasion,
  sendValue: unknown,
  recvValue: unknown,
  counts: unknown,
  _: unknown,
  op: Op | undefined,
): DirectPlan {
  const arrays = new Operands(occasion, sendValue, recvValue);
  const { send, recv } = arrays;
  const { name, isBlocking, rank, peers } = occasion;
  const blocks = checkBlocks(counts, 'counts', send, peers.sources.length);
  const outgoing = peers.sources.map((peer) => blockOf(send, blocks, peer));
  for (const block of outgoing) checkOp(op!, block);
  const own = outgoing[rank];
  const { length } = own;
  if (send !== recv) checkLength(recv, RECEIVE, length);
  const result = slice(recv, 0, length);
  const operands = outgoing.map((_, peer) => (peer === rank ? own : arrayLike(own)));
  const edgesOf = (list: TypedArray[]): Edge[] =>
    list.flatMap((data, peer) => (peer === rank ? [] : { peer, data }));

  const plan = new DirectPlan(name, isBlocking, rank, edgesOf(outgoing), edgesOf(operands));
  plan.op = op;
  plan.filled.push(result);
  plan.staging = arrays;
  arrays.written = packedBlocks([length]);
  const spare = operands[rank === 0 ? 1 : 0];
  const last = overlaps(result, own) ? spare : result;
  plan.conclude = () => {
    if (lengthOf(result) !== length || lengthOf(own) !== length) throw lostInFlight();
    let total = operands[0];
    for (let peer = 1; peer < operands.length; peer++) {
      const out = peer === operands.length - 1 ? last : spare;
      op!.combine(total, operands[peer], out);
      total = out;
    }
    if (total !== result) copyElements(result, 0, total);
  };
  return plan;
}

const withAll = (name: string, plan: DirectKind['plan']): DirectKind => ({
  name,
  plan,
  isAmongNeighbours: false,
});
const withNeighbours = (name: string, plan: DirectKind['plan']): DirectKind => ({
  name,
  plan,
  isAmongNeighbours: true,
});

export const ALLTOALLW = withAll('alltoallw', eachOwnView);
export const REDUCE_SCATTERV = withAll('reduceScatterv', reduceScatterv);
export const NEIGHBOR_ALLGATHER = withNeighbours('neighborAllgather', allgather);
export const NEIGHBOR_ALLGATHERV = withNeighbours('neighborAllgatherv', allgatherv);
export const NEIGHBOR_ALLTOALL = withNeighbours('neighborAlltoall', alltoall);
export const NEIGHBOR_ALLTOALLV = withNeighbours('neighborAlltoallv', alltoallv);
export const NEIGHBOR_ALLTOALLW = withNeighbours('neighborAlltoallw', eachOwnView);
