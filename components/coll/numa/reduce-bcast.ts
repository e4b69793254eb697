import { knomialTree, operandBytes, sliceStart } from 'tsmpi/plugin/algorithms';
import type { CollComm, CollContext, Reduction, TypedArray } from 'tsmpi/plugin/contract';
import { CACHE_LINE_BYTES, roundUp } from 'tsmpi/plugin/shared-memory';
import type { Place } from './mover.js';
import type { Sockets } from './sockets.js';
import { Step, Strips } from './strips.js';

/** The buffer that holds what a rank has folded. */
const PARTIAL = 1;
/** The socket on which the result comes together. */
const HOME = 0;
const NOTHING = new Uint8Array(0);

/** In the tree, nearest first, and so socket-mates before other sockets. */
function childrenOf(rank: number, { groups, ofRank }: Sockets, radix: number): number[] {
  const mates = groups[ofRank[rank]];
  const index = mates.indexOf(rank);
  const within = knomialTree(index, mates.length, 0, radix).children;
  const across = index === 0 ? knomialTree(ofRank[rank], groups.length, HOME, radix).children : [];
  return [...within.map((child) => mates[child]), ...across.map((socket) => groups[socket][0])];
}

/**
 * Reduces within sockets and then across them. The result is broadcast, or read by a `root` alone.
 * An instance serves either calls with a root or calls without, since only the first guard the banks.
 */
export class ReduceBcast {
  private readonly comm: CollComm;
  private readonly strips: Strips;
  private readonly children: readonly number[];
  /** The ranks that have a parent and no children. They fold nothing, and offer their inputs. */
  private readonly isLeaf: readonly boolean[];
  private readonly treeReaders: readonly number[];
  /** In the binary tree of sockets that each tile goes up. */
  private readonly childSockets: readonly number[];
  /** The current call's cut of a strip. */
  private tiles = 1;
  private tileUnit = 1;

  constructor(
    context: CollContext,
    private readonly sockets: Sockets,
    radix: number,
  ) {
    const { comm } = context;
    const tree = comm.members.map((_, rank) => childrenOf(rank, sockets, radix));
    const parent = tree.findIndex((children) => children.includes(comm.rank));
    this.children = tree[comm.rank];
    this.isLeaf = tree.map((children, rank) => rank > 0 && children.length === 0);
    this.treeReaders = parent < 0 ? comm.others : [parent];
    this.childSockets = knomialTree(sockets.own, sockets.groups.length, HOME, 2).children;
    this.comm = comm;
    this.strips = new Strips(context, sockets, 2);
  }

  /** The tree, with no data. */
  barrier(): void {
    const { strips, children } = this;
    this.tiles = this.tileUnit = 1;
    strips.first(NOTHING, 1, undefined);
    for (let i = 0; i < children.length; i++) strips.waitFor(children[i], Step.Ready);
    strips.publish(Step.Ready, this.treeReaders);
    this.broadcast(NOTHING);
  }

  tree(send: TypedArray, recv: TypedArray | undefined, op: Reduction, root?: number): void {
    const { strips } = this;
    const isLeaf = this.isLeaf[this.comm.rank];
    this.tiles = this.tileUnit = 1;
    strips.first(send, operandBytes(op, send), isLeaf ? send : undefined);
    do {
      if (isLeaf) strips.offer(send);
      else this.reduceChildren(send, op);
      strips.publish(Step.Ready, this.treeReaders);
      this.handOut(recv, root);
    } while (strips.next());
  }

  tiled(send: TypedArray, recv: TypedArray | undefined, op: Reduction, root?: number): void {
    const { comm, strips } = this;
    const { mates, index, widest } = this.sockets;
    const unit = operandBytes(op, send);
    const hasMates = mates.length > 1;
    this.tiles = widest;
    this.tileUnit = unit;
    while (this.tileUnit % CACHE_LINE_BYTES !== 0) this.tileUnit += unit;

    strips.first(send, unit, hasMates ? send : undefined);
    do {
      if (hasMates) strips.offer(send);
      strips.publish(Step.Offered, mates);
      for (let i = 0; i < mates.length; i++) strips.waitFor(mates[i], Step.Offered);
      for (let tile = index; tile < widest; tile += mates.length) this.reduceTile(tile, send, op);
      strips.publish(Step.Ready, comm.others);
      this.handOut(recv, root);
    } while (strips.next());
  }

  private reduceChildren(send: TypedArray, op: Reduction): void {
    const { strips, children } = this;
    const { mover, length } = strips;
    const own = strips.within(send);
    const out = strips.buffer(this.comm.rank, PARTIAL);
    if (children.length === 0) mover.copy(out, own, 0, length);
    for (let i = 0; i < children.length; i++) {
      const child = children[i];
      strips.waitFor(child, Step.Ready);
      const theirs = this.isLeaf[child] ? strips.inputOf(child) : strips.buffer(child, PARTIAL);
      mover.fold(op, send, i === 0 ? own : out, theirs, out, 0, length);
    }
  }

  private reduceTile(tile: number, send: TypedArray, op: Reduction): void {
    const { strips, sockets, childSockets } = this;
    const { mover } = strips;
    const { mates, index } = sockets;
    const from = this.startOf(tile);
    const to = this.startOf(tile + 1);
    const own = strips.within(send);
    const out = strips.buffer(this.comm.rank, PARTIAL);
    const first = index === 0 ? own : strips.inputOf(mates[0]);
    if (mates.length === 1) mover.copy(out, own, from, to);
    for (let i = 1; i < mates.length; i++) {
      const input = i === index ? own : strips.inputOf(mates[i]);
      mover.fold(op, send, i === 1 ? first : out, input, out, from, to);
    }
    for (let i = 0; i < childSockets.length; i++) {
      const child = sockets.ownerOf(childSockets[i], tile);
      strips.waitFor(child, Step.Ready);
      mover.fold(op, send, out, strips.buffer(child, PARTIAL), out, from, to);
    }
  }

  private handOut(recv: TypedArray | undefined, root: number | undefined): void {
    const { comm, strips } = this;
    if (root === undefined) return this.broadcast(recv!);
    // Once the root has the result, every input and buffer has been read.
    if (comm.rank !== root) return strips.keepFor([root]);
    this.deliver(recv!, HOME, Step.Ready);
    strips.announce(Step.Done, comm.others);
  }

  /** Gives all ranks the tiles of the result, which their owners on the home socket hold. */
  private broadcast(recv: TypedArray): void {
    const { bcastAlgorithm, own, index } = this.sockets;
    if (bcastAlgorithm === 'one_stage' || own === HOME) return this.deliver(recv, HOME, Step.Ready);
    if (index < this.tiles) this.relay();
    this.deliver(recv, own, Step.Relayed);
  }

  private deliver(recv: TypedArray, socket: number, step: number): void {
    const { strips } = this;
    const target = strips.within(recv);
    for (let tile = 0; tile < this.tiles; tile++) this.copyTile(target, tile, socket, step);
  }

  /** Replaces this rank's partial tiles, which have been folded by then, with the final ones. */
  private relay(): void {
    const { strips, sockets } = this;
    const target = strips.buffer(this.comm.rank, PARTIAL);
    for (let tile = sockets.index; tile < this.tiles; tile += sockets.mates.length) {
      this.copyTile(target, tile, HOME, Step.Ready);
    }
    strips.publish(Step.Relayed, sockets.mates);
  }

  private copyTile(target: Place, tile: number, socket: number, step: number): void {
    const { strips } = this;
    const owner = this.sockets.ownerOf(socket, tile);
    const source = strips.buffer(owner, PARTIAL);
    strips.waitFor(owner, step);
    strips.mover.copy(target, source, this.startOf(tile), this.startOf(tile + 1));
  }

  private startOf(tile: number): number {
    const { length } = this.strips;
    const { tiles, tileUnit } = this;
    return Math.min(length, sliceStart(roundUp(length, tileUnit), tileUnit, tiles, tile));
  }
}
