import { operandBytes } from 'tsmpi/plugin/algorithms';
import {
  type CollContext,
  type Reduction,
  type TypedArray,
  typeNameOf,
} from 'tsmpi/plugin/contract';
import type { Place } from './mover.js';
import type { Sockets } from './sockets.js';
import { INPUT, Strips } from './strips.js';

/** One step of one rank: whose partial result it reads, and who reads its own. */
interface Exchange {
  readonly peer: number;
  readonly readers: readonly number[];
  /** The lower half of the grid goes on the left, so that mirrored ranks get the same bits. */
  readonly peerIsLeft: boolean;
}

/** The index at `distance` before `index`, among `count`; a negative distance gives the inverse. */
type Pairing = (index: number, distance: number, count: number) => number;

const shifted: Pairing = (index, distance, count) => (index - distance + count) % count;
const mirrored: Pairing = (index, distance) => index ^ Math.abs(distance);

const log2Floor = (count: number): number => 31 - Math.clz32(count);

/**
 * A grid of ranks, a power of two wide and high, disseminates along its rows, which are sockets, and
 * then along its columns. Each rank outside the grid has a host in it. Buffer k of a rank holds its
 * result after k exchanges, and is published as step k + 1.
 */
export class Dissemination {
  private readonly rank: number;
  private readonly strips: Strips;
  private readonly depth: number;
  /** This rank itself if it is in the grid. */
  private readonly host: number;
  private readonly hostAlone: readonly number[];
  private readonly guests: readonly number[];
  private readonly forIntegers: readonly Exchange[];
  /** Shifts group operands differently on each rank, which would change how sums are rounded. */
  private readonly forFloats: readonly Exchange[];

  constructor(context: CollContext, sockets: Sockets) {
    const { rank, others } = context.comm;
    const { groups, ofRank } = sockets;
    const rows = 2 ** log2Floor(groups.length);
    const columns = 2 ** log2Floor(Math.min(...groups.slice(0, rows).map(({ length }) => length)));
    const hostOf = (member: number): number =>
      groups[ofRank[member] % rows][groups[ofRank[member]].indexOf(member) % columns];

    function exchanges(pair: Pairing): Exchange[] {
      const [row, column] = [sockets.own % rows, sockets.index % columns];
      const along = (index: number, count: number, rankAt: (index: number) => number): Exchange[] =>
        Array.from({ length: log2Floor(count) }, (_, step) => ({
          peer: rankAt(pair(index, 2 ** step, count)),
          readers: [rankAt(pair(index, -(2 ** step), count))],
          peerIsLeft: (index & (2 ** step)) !== 0,
        }));
      return [
        ...along(column, columns, (other) => groups[row][other]),
        ...along(row, rows, (other) => groups[other][column]),
      ];
    }

    this.rank = rank;
    this.depth = log2Floor(rows * columns);
    this.host = hostOf(rank);
    this.hostAlone = [this.host];
    this.guests = others.filter((other) => hostOf(other) === rank);
    this.forIntegers = exchanges(shifted);
    this.forFloats = exchanges(mirrored);
    this.strips = new Strips(context, sockets, this.depth + 1);
  }

  run(send: TypedArray, recv: TypedArray, op: Reduction): void {
    const { rank, strips, host, depth } = this;
    const exchanges = typeNameOf(send)?.startsWith('Float') ? this.forFloats : this.forIntegers;
    const offersInput = this.guests.length === 0;
    strips.first(send, operandBytes(op, send), offersInput ? send : undefined);
    do {
      if (offersInput) strips.offer(send);
      if (host === rank) {
        this.foldGuests(send, op);
        this.disseminate(exchanges, op, send);
      } else {
        strips.publish(1, this.hostAlone);
        strips.waitFor(host, depth + 1);
      }
      strips.mover.copy(strips.within(recv), this.resultOf(host, depth), 0, strips.length);
    } while (strips.next());
  }

  private foldGuests(send: TypedArray, op: Reduction): void {
    const { strips, guests } = this;
    const out = strips.buffer(this.rank, INPUT);
    for (let i = 0; i < guests.length; i++) {
      strips.waitFor(guests[i], 1);
      const left = i === 0 ? strips.within(send) : out;
      strips.mover.fold(op, send, left, strips.inputOf(guests[i]), out, 0, strips.length);
    }
  }

  private disseminate(exchanges: readonly Exchange[], op: Reduction, model: TypedArray): void {
    const { rank, strips, guests, depth } = this;
    for (let step = 0; step < depth; step++) {
      const { peer, readers, peerIsLeft } = exchanges[step];
      strips.publish(step + 1, readers);
      strips.waitFor(peer, step + 1);
      const ours = this.resultOf(rank, step);
      const theirs = this.resultOf(peer, step);
      const left = peerIsLeft ? theirs : ours;
      const right = peerIsLeft ? ours : theirs;
      strips.mover.fold(op, model, left, right, strips.buffer(rank, step + 1), 0, strips.length);
      if (theirs.memory !== undefined) strips.announce(step + 2, [peer]);
    }
    strips.publish(depth + 1, guests);
    // The result may overwrite the input, and does not show that the input has been read.
    if (strips.isInPlace && depth > 0) strips.waitFor(exchanges[0].readers[0], 2);
  }

  private resultOf(rank: number, exchanges: number): Place {
    return exchanges === 0 ? this.strips.inputOf(rank) : this.strips.buffer(rank, exchanges);
  }
}
