// As reduction-calls.ts, for the collectives that only move data.
import { apartFrom, bufferOf, byteLengthOf, byteOffsetOf, type TypedArray } from '../base/views.js';
import { blockOf, type Blocks, partsOf } from '../coll/blocks.js';
import type { DispatchOf } from '../coll/table.js';
import { checkArray, checkLength, checkRoot, checkSameType } from './checks.js';
import { checkBlocks, checkDisjointBlocks } from './counts.js';
import { blockLengthOf, type Place, RECEIVE, SEND } from './reduction-calls.js';

export function bcast<Result>(
  dispatch: DispatchOf<'bcast', Result>,
  { size }: Place,
  buffer: TypedArray,
  root: number,
): Result {
  checkRoot(root, size);
  return dispatch.select(byteLengthOf(checkArray(buffer, 'the buffer')))(buffer, root | 0);
}

export function gather<Result>(
  dispatch: DispatchOf<'gather', Result>,
  place: Place,
  send: TypedArray,
  recv: TypedArray | undefined,
  root: number,
): Result {
  checkRoot(root, place.size);
  const all = place.rank === root ? recv : undefined;
  const mine = place.rank === root ? evenSource(place, send, recv) : checkArray(send, SEND);
  return dispatch.select(byteLengthOf(mine))(mine, all, root);
}

export function gatherv<Result>(
  dispatch: DispatchOf<'gatherv', Result>,
  place: Place,
  send: TypedArray,
  recv: TypedArray | undefined,
  counts: unknown,
  root: number,
): Result {
  checkRoot(root, place.size);
  if (place.rank !== root) {
    checkArray(send, SEND);
    return dispatch.select(0)(send, undefined, undefined, root);
  }
  const { mine, blocks } = unevenSource(place, send, recv, counts);
  return dispatch.select(0)(mine, recv, blocks, root);
}

export function scatter<Result>(
  dispatch: DispatchOf<'scatter', Result>,
  { rank, size }: Place,
  send: unknown,
  recv: TypedArray,
  root: number,
): Result {
  checkRoot(root, size);
  checkArray(recv, RECEIVE);
  if (rank !== root) return dispatch.select(byteLengthOf(recv))(undefined, recv, root);
  const all = checkSameType(send, SEND, recv);
  if (all === recv) blockLengthOf(all, SEND, size);
  else checkLength(all, SEND, recv.length * size);
  const own = partsOf(all, size, root);
  const mine = all === recv ? own : recv;
  const source = isSameView(mine, own) ? all : apartFrom(all, mine);
  return dispatch.select(byteLengthOf(mine))(source, mine, root);
}

export function scatterv<Result>(
  dispatch: DispatchOf<'scatterv', Result>,
  { rank, size }: Place,
  send: unknown,
  counts: unknown,
  recv: TypedArray,
  root: number,
): Result {
  checkRoot(root, size);
  checkArray(recv, RECEIVE);
  if (rank !== root) return dispatch.select(0)(undefined, undefined, recv, root);
  const all = checkSameType(send, SEND, recv);
  const blocks = checkBlocks(counts, 'counts', all, size);
  const own = blockOf(all, blocks, root);
  const mine = all === recv ? own : recv;
  checkLength(mine, RECEIVE, own.length);
  const source = isSameView(mine, own) ? all : apartFrom(all, mine);
  return dispatch.select(0)(source, blocks, mine, root);
}

export function allgather<Result>(
  dispatch: DispatchOf<'allgather', Result>,
  place: Place,
  send: TypedArray,
  recv: TypedArray,
): Result {
  const mine = evenSource(place, send, recv);
  return dispatch.select(byteLengthOf(mine))(mine, recv);
}

export function allgatherv<Result>(
  dispatch: DispatchOf<'allgatherv', Result>,
  place: Place,
  send: TypedArray,
  recv: TypedArray,
  counts: unknown,
): Result {
  const { mine, blocks } = unevenSource(place, send, recv, counts);
  const total = blocks.counts.reduce((sum, count) => sum + count) * recv.BYTES_PER_ELEMENT;
  return dispatch.select(Math.ceil(total / place.size))(mine, recv, blocks);
}

export function alltoall<Result>(
  dispatch: DispatchOf<'alltoall', Result>,
  { size }: Place,
  send: TypedArray,
  recv: TypedArray,
): Result {
  checkSameType(recv, RECEIVE, checkArray(send, SEND));
  blockLengthOf(send, SEND, size);
  checkLength(recv, RECEIVE, send.length);
  return dispatch.select(byteLengthOf(send) / size)(apartFrom(send, recv), recv);
}

export function alltoallv<Result>(
  dispatch: DispatchOf<'alltoallv', Result>,
  { rank, size }: Place,
  send: TypedArray,
  sendCounts: unknown,
  recv: TypedArray,
  recvCounts: unknown,
): Result {
  checkSameType(recv, RECEIVE, checkArray(send, SEND));
  const sendBlocks = checkBlocks(sendCounts, 'sendCounts', send, size);
  const recvBlocks = checkDisjointBlocks(recvCounts, 'recvCounts', recv, size);
  const own = blockOf(recv, recvBlocks, rank);
  checkLength(own, "this rank's own block in recvCounts", sendBlocks.counts[rank]);
  return dispatch.select(0)(apartFrom(send, recv), sendBlocks, recv, recvBlocks);
}

/** Checks the arrays of a gather with even blocks, and returns this rank's contribution. */
function evenSource({ rank, size }: Place, send: TypedArray, recv: unknown): TypedArray {
  const all = checkSameType(recv, RECEIVE, checkArray(send, SEND));
  if (all === send) blockLengthOf(all, RECEIVE, size);
  else checkLength(all, RECEIVE, send.length * size);
  return contribution(send, all, partsOf(all, size, rank));
}

function unevenSource(
  { rank, size }: Place,
  send: TypedArray,
  recv: unknown,
  counts: unknown,
): { mine: TypedArray; blocks: Blocks } {
  const all = checkSameType(recv, RECEIVE, checkArray(send, SEND));
  const blocks = checkDisjointBlocks(counts, 'counts', all, size);
  const own = blockOf(all, blocks, rank);
  if (all !== send) checkLength(send, SEND, own.length);
  return { mine: contribution(send, all, own), blocks };
}

function isSameView(a: TypedArray, b: TypedArray): boolean {
  return byteOffsetOf(a) === byteOffsetOf(b) && bufferOf(a) === bufferOf(b);
}

/** What a rank gives to a gather: its own block in place, or an array that the gather leaves alone. */
function contribution(send: TypedArray, all: TypedArray, own: TypedArray): TypedArray {
  return send === all || isSameView(send, own) ? own : apartFrom(send, all);
}
