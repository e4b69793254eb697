import { knomialTree, operandBytes, sliceStart } from 'tsmpi/plugin/algorithms';
import type { CollComm, CollContext, Reduction, TypedArray } from 'tsmpi/plugin/contract';
import { CACHE_LINE_BYTES, roundUp } from 'tsmpi/plugin/shared-memory';
import type { Sockets } from './sockets.js';
import { Step, Strips } from './strips.js';

// A rank's buffers.
const INPUT = 0;
const PARTIAL = 1;
/** The socket on which the result comes together. */
const HOME = 0;

/** The two allreduces that reduce within sockets, then across them, and then broadcast. */
export class ReduceBcast {
  private readonly comm: CollComm;
  private readonly strips: Strips;
  /** In the tree, nearest first, and so socket-mates before other sockets. */
  private readonly children: readonly number[];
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
    const { groups, own, mates, index } = sockets;
    const within = knomialTree(index, mates.length, 0, radix);
    const across = knomialTree(own, groups.length, HOME, radix);
    const leaders = index === 0 ? across.children.map((socket) => groups[socket][0]) : [];
    const parent = index === 0 ? groups[across.parent]?.[0] : mates[within.parent];
    this.children = [...within.children.map((child) => mates[child]), ...leaders];
    this.treeReaders = parent === undefined ? context.comm.others : [parent];
    this.childSockets = knomialTree(own, groups.length, HOME, 2).children;
    this.comm = context.comm;
    this.strips = new Strips(context, sockets, 2);
  }

  tree(send: TypedArray, recv: TypedArray, op: Reduction): void {
    const { strips, children } = this;
    this.tiles = this.tileUnit = 1;
    strips.first(send, operandBytes(op, send));
    do {
      const own = strips.buffer(this.comm.rank, PARTIAL);
      strips.stage(own, send);
      for (let i = 0; i < children.length; i++) {
        const child = children[i];
        strips.waitFor(child, Step.Ready);
        strips.fold(op, send, own, strips.buffer(child, PARTIAL), own, strips.length, child);
      }
      strips.publish(Step.Ready, this.treeReaders);
      this.broadcast(recv);
    } while (strips.next());
  }

  tiled(send: TypedArray, recv: TypedArray, op: Reduction): void {
    const { comm, strips } = this;
    const { mates, index, widest } = this.sockets;
    const unit = operandBytes(op, send);
    this.tiles = widest;
    this.tileUnit = unit;
    while (this.tileUnit % CACHE_LINE_BYTES !== 0) this.tileUnit += unit;

    strips.first(send, unit);
    do {
      strips.stage(strips.buffer(comm.rank, INPUT), send);
      strips.publish(Step.Staged, mates);
      for (let i = 0; i < mates.length; i++) strips.waitFor(mates[i], Step.Staged);
      for (let tile = index; tile < widest; tile += mates.length) this.reduceTile(tile, op, send);
      strips.publish(Step.Ready, comm.others);
      this.broadcast(recv);
    } while (strips.next());
  }

  private reduceTile(tile: number, op: Reduction, model: TypedArray): void {
    const { strips, sockets, childSockets } = this;
    const { mates } = sockets;
    const start = this.startOf(tile);
    const bytes = this.startOf(tile + 1) - start;
    const out = strips.buffer(this.comm.rank, PARTIAL) + start;
    const first = strips.buffer(mates[0], INPUT) + start;
    if (mates.length === 1) strips.fetch(out, first, bytes, mates[0]);
    for (let i = 1; i < mates.length; i++) {
      const input = strips.buffer(mates[i], INPUT) + start;
      strips.fold(op, model, i === 1 ? first : out, input, out, bytes, mates[i]);
    }
    for (let i = 0; i < childSockets.length; i++) {
      const child = sockets.ownerOf(childSockets[i], tile);
      strips.waitFor(child, Step.Ready);
      strips.fold(op, model, out, strips.buffer(child, PARTIAL) + start, out, bytes, child);
    }
  }

  /** Gives all ranks the tiles of the result, which their owners on the home socket hold. */
  private broadcast(recv: TypedArray): void {
    const { strips, sockets } = this;
    const isRelayed = sockets.bcastAlgorithm === 'two_stage' && sockets.own !== HOME;
    if (isRelayed && sockets.index < this.tiles) this.relay();
    for (let tile = 0; tile < this.tiles; tile++) {
      const owner = sockets.ownerOf(isRelayed ? sockets.own : HOME, tile);
      const start = this.startOf(tile);
      const from = strips.buffer(owner, PARTIAL) + start;
      strips.waitFor(owner, isRelayed ? Step.Relayed : Step.Ready);
      strips.deliver(recv, start, from, this.startOf(tile + 1) - start, owner);
    }
  }

  /** Replaces this rank's partial tiles, which have been folded by then, with the final ones. */
  private relay(): void {
    const { strips, sockets } = this;
    const own = strips.buffer(this.comm.rank, PARTIAL);
    for (let tile = sockets.index; tile < this.tiles; tile += sockets.mates.length) {
      const owner = sockets.ownerOf(HOME, tile);
      const start = this.startOf(tile);
      const from = strips.buffer(owner, PARTIAL) + start;
      strips.waitFor(owner, Step.Ready);
      strips.fetch(own + start, from, this.startOf(tile + 1) - start, owner);
    }
    strips.publish(Step.Relayed, sockets.mates);
  }

  private startOf(tile: number): number {
    const { length } = this.strips;
    const { tiles, tileUnit } = this;
    return Math.min(length, sliceStart(roundUp(length, tileUnit), tileUnit, tiles, tile));
  }
}
