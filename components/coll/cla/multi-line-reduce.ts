import { knomialTree, operandBytes, wholeOperands } from 'tsmpi/plugin/algorithms';
import {
  byteLengthOf,
  type CollComm,
  type CollContext,
  type Counter,
  type Reduction,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import {
  type Areas,
  FIRST_GENERATION,
  Layout,
  nextGeneration,
  SharedSegment,
  type UserBuffers,
} from 'tsmpi/plugin/shared-collectives';
import type { Sockets } from './sockets.js';

interface Place {
  readonly parent: number;
  /** In the order of the stages. A leaf has folded nothing, so its own array is read. */
  readonly children: readonly { rank: number; isLeaf: boolean }[];
}

/** A binomial tree in each socket, and then one among the first ranks of the sockets. */
function placeOf(sockets: Sockets, rank: number, root: number): Place {
  const leaderOf = (socket: number): number => sockets.startingAt(root, socket)[0];

  function treeOf(member: number): { parent: number; children: number[] } {
    const socket = sockets.of(member);
    const mates = sockets.startingAt(root, socket);
    const within = knomialTree(mates.indexOf(member), mates.length, 0, 2);
    const children = within.children.map((child) => mates[child]);
    if (within.parent >= 0) return { parent: mates[within.parent], children };
    const across = knomialTree(socket, sockets.groups.length, sockets.of(root), 2);
    return {
      parent: member === root ? -1 : leaderOf(across.parent),
      children: [...children, ...across.children.map(leaderOf)],
    };
  }

  const { parent, children } = treeOf(rank);
  const isLeaf = (child: number): boolean => treeOf(child).children.length === 0;
  return { parent, children: children.map((child) => ({ rank: child, isLeaf: isLeaf(child) })) };
}

/** For each chunk, a child says that its data is ready, and its parent that it has been consumed. */
export class MultiLineReduce {
  private readonly comm: CollComm;
  private readonly segment: SharedSegment;
  private readonly ready: Areas;
  private readonly consumed: Areas;
  private readonly partials: Areas;
  private readonly places: Place[] = [];
  private generation = FIRST_GENERATION;
  private readonly flagWrites: Counter;
  private readonly flagWaits: Counter;
  private readonly chunksRead: Counter;

  constructor(
    { comm, counters }: CollContext,
    private readonly sockets: Sockets,
    private readonly buffers: UserBuffers,
    private readonly chunkBytes: number,
  ) {
    const layout = new Layout(comm.size);
    this.ready = layout.flags();
    this.consumed = layout.flags();
    this.partials = layout.perRank(chunkBytes);
    this.comm = comm;
    this.segment = SharedSegment.create(comm, layout);
    this.flagWrites = counters.own('flag_writes');
    this.flagWaits = counters.own('flag_waits');
    this.chunksRead = counters.own('chunks_read');
  }

  run(send: TypedArray, recv: TypedArray | undefined, op: Reduction, root: number): void {
    const { comm, buffers } = this;
    if (comm.size === 1) return comm.copy(recv!, send);
    const bytes = byteLengthOf(send);
    const place = (this.places[root] ??= placeOf(this.sockets, comm.rank, root));
    const { parent, children } = place;
    buffers.expose(children.length === 0 ? send : undefined, undefined);
    buffers.post(bytes);
    for (let i = 0; i < children.length; i++) buffers.awaitPost(children[i].rank);

    const stride = wholeOperands(this.chunkBytes, operandBytes(op, send));
    let at = 0;
    do {
      const end = Math.min(at + stride, bytes);
      this.generation = nextGeneration(this.generation);
      buffers.publishPiece(at, end);
      this.foldChildren(place, send, parent < 0 ? recv : undefined, op, at, end - at);
      this.handTo(parent);
      at = end;
    } while (at < bytes);
    buffers.close();
  }

  /** Leaves the subtree's result in `recv` or, without one, in this rank's partial chunk. */
  private foldChildren(
    { children }: Place,
    send: TypedArray,
    recv: TypedArray | undefined,
    op: Reduction,
    at: number,
    bytes: number,
  ): void {
    const { segment, partials, generation } = this;
    const shared = segment.operandFor(send);
    const out = recv ?? shared;
    const outAt = recv === undefined ? partials.at(this.comm.rank) : at;
    for (let i = 0; i < children.length; i++) {
      const { rank, isLeaf } = children[i];
      segment.flags.waitFor(this.ready.at(rank), generation, rank);
      if (bytes > 0) {
        const array = isLeaf ? this.buffers.sendOf(rank, byteLengthOf(send)) : undefined;
        const right = array?.memory ?? shared;
        const rightAt = array === undefined ? partials.at(rank) : array.offset + at;
        if (i === 0) op.combineRange(send, send, at, right, rightAt, out, outAt, bytes);
        else op.combineRange(send, out, outAt, right, rightAt, out, outAt, bytes);
        this.chunksRead.add(1);
      }
      segment.flags.signal(this.consumed.at(rank), generation, rank);
    }
    this.flagWaits.add(children.length);
    this.flagWrites.add(children.length);
  }

  private handTo(parent: number): void {
    const { flags } = this.segment;
    const ready = this.ready.at(this.comm.rank);
    const consumed = this.consumed.at(this.comm.rank);
    if (parent < 0) {
      // So that the root's flags do not fall behind by half the generations.
      flags.store(ready, this.generation);
      flags.store(consumed, this.generation);
      return;
    }
    flags.signal(ready, this.generation, parent);
    flags.waitFor(consumed, this.generation, parent);
    this.flagWrites.add(1);
    this.flagWaits.add(1);
  }
}
