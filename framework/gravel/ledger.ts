import { CACHE_LINE_BYTES } from '../memory/region.js';
import type { Communicator } from '../mpi/communicator.js';

/** An entry as its reader has it. */
export interface Entry {
  readonly writer: number;
  /** Its place among all that were written to the ledger. It wraps at 32 bits. */
  readonly ticket: number;
  readonly fields: readonly number[];
}

const LINE_WORDS = CACHE_LINE_BYTES / Int32Array.BYTES_PER_ELEMENT;

/** Each pair's counts, on a line apiece since different ranks write them. */
const enum Count {
  Posted,
  Released,
  PerPair,
}

/**
 * One ledger of every rank of a node: an area that its peers write entries into. Each writer has a
 * ring of its own there, and a shared ticket puts the entries of all writers in one order.
 */
export class Ledger {
  /** What has been read from the rings and not yet taken, oldest first. */
  private readonly arrived: Entry[] = [];
  private readonly counts: Int32Array;
  private readonly tickets: Int32Array;
  private readonly slots: Float64Array;
  private readonly readFrom: Int32Array;
  /** A power of two, so that the counts may wrap. */
  private readonly ringSlots: number;

  /** All ranks of `node` make it together. Ranks here are those of `node`. */
  constructor(
    private readonly node: Communicator,
    private readonly depth: number,
    private readonly width: number,
  ) {
    const pairs = node.size ** 2;
    this.ringSlots = 2 ** (32 - Math.clz32(depth - 1));
    this.counts = node.allocShared(Int32Array, pairs * Count.PerPair * LINE_WORDS);
    this.tickets = node.allocShared(Int32Array, node.size * LINE_WORDS);
    this.slots = node.allocShared(Float64Array, pairs * this.ringSlots * (1 + width));
    this.readFrom = new Int32Array(node.size);
  }

  /** Whether `reader` has yet to release `depth` of this rank's entries. */
  isFull(reader: number): boolean {
    const { counts, node } = this;
    const posted = counts[this.countAt(node.rank, reader, Count.Posted)];
    const released = Atomics.load(counts, this.countAt(node.rank, reader, Count.Released));
    return ((posted - released) | 0) >= this.depth;
  }

  /** The entry becomes visible after all that this rank has written before. */
  post(reader: number, fields: readonly number[]): void {
    const { counts, slots, node } = this;
    const postedAt = this.countAt(node.rank, reader, Count.Posted);
    const at = this.slotAt(node.rank, reader, counts[postedAt]);
    slots[at] = Atomics.add(this.tickets, reader * LINE_WORDS, 1);
    slots.set(fields, at + 1);
    Atomics.add(counts, postedAt, 1);
  }

  /** Enters what a rank on another node has written. Nothing bounds such entries. */
  receive(writer: number, fields: readonly number[]): void {
    const ticket = Atomics.add(this.tickets, this.node.rank * LINE_WORDS, 1);
    this.arrived.push({ writer, ticket, fields });
  }

  /** Removes the oldest entry that is wanted. */
  take(isWanted: (entry: Entry) => boolean): Entry | undefined {
    // Until a pass finds nothing, an entry may be missing that was written before one that is here.
    while (this.readRings());
    const index = this.arrived.findIndex(isWanted);
    return index < 0 ? undefined : this.arrived.splice(index, 1)[0];
  }

  /** Gives the writer room for another entry. */
  release({ writer }: Entry): void {
    if (writer >= this.node.size) return;
    Atomics.add(this.counts, this.countAt(writer, this.node.rank, Count.Released), 1);
  }

  private readRings(): boolean {
    const { node, readFrom, slots, arrived } = this;
    const before = arrived.length;
    for (let writer = 0; writer < node.size; writer++) {
      const posted = Atomics.load(this.counts, this.countAt(writer, node.rank, Count.Posted));
      for (; readFrom[writer] !== posted; readFrom[writer]++) {
        const at = this.slotAt(writer, node.rank, readFrom[writer]);
        // A typed array of this size would cost an allocation outside the heap.
        const fields: number[] = [];
        for (let field = 1; field <= this.width; field++) fields.push(slots[at + field]);
        arrived.push({ writer, ticket: slots[at], fields });
      }
    }
    if (arrived.length === before) return false;
    if (arrived.length > 1) arrived.sort((a, b) => (a.ticket - b.ticket) | 0);
    return true;
  }

  private countAt(writer: number, reader: number, which: Count): number {
    return ((reader * this.node.size + writer) * Count.PerPair + which) * LINE_WORDS;
  }

  private slotAt(writer: number, reader: number, count: number): number {
    const ring = reader * this.node.size + writer;
    return (ring * this.ringSlots + (count & (this.ringSlots - 1))) * (1 + this.width);
  }
}
