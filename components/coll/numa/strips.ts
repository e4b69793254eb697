import { wholeOperands } from 'tsmpi/plugin/algorithms';
import {
  byteLengthOf,
  type CollComm,
  type CollContext,
  type Counter,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import {
  type Areas,
  FIRST_GENERATION,
  type Flags,
  Layout,
  nextGeneration,
  UserBuffers,
} from 'tsmpi/plugin/shared-collectives';
import { CACHE_LINE_BYTES } from 'tsmpi/plugin/shared-memory';
import { Mover, type Place } from './mover.js';
import type { Sockets } from './sockets.js';

const STEPS_PER_STRIP = 64;
/** How far a rank has come with a strip. Dissemination counts its own steps. */
export const Step = { Offered: 1, Ready: 2, Relayed: 3, Done: STEPS_PER_STRIP - 1 } as const;
/** The buffer that stands in for an input which others cannot read in place. */
export const INPUT = 0;
export const NOBODY: readonly number[] = [];

const BANKS = 2;
/** No strip has this generation. */
const STAGED = FIRST_GENERATION - 1;

/** What follows a rank's flag on its line, in a word for each bank. */
const enum Note {
  CallSize = 4,
  /** The strip's generation, or `STAGED`. */
  InPlace = 12,
}

/**
 * Walks through a vector strip by strip. Each rank has a flag that tells its step, and buffers that
 * only it writes, and that so lie on its NUMA node. Strips alternate between two banks. An allreduce
 * needs no more than that, since nobody ends a strip before everybody has ended the one before. The
 * other operations name their readers to `keepFor`.
 */
export class Strips {
  /** The current strip, in bytes of the vector. */
  offset = 0;
  length = 0;
  /** Whether others read this call's input where it lies. Each rank decides that for itself. */
  isInPlace = false;
  readonly mover: Mover;
  private bytes = 0;
  private stride = 0;
  private bank = 0;
  private generation = FIRST_GENERATION;
  private readonly readersOfBank = [NOBODY, NOBODY];

  private readonly comm: CollComm;
  private readonly arrays: UserBuffers;
  private readonly flags: Flags;
  private readonly steps: Areas;
  private readonly buffers: Areas;
  private readonly blockBytes: number;
  private readonly strips: Counter;

  /** An input is `blocks` vectors, and a buffer holds a strip of each. */
  constructor(
    context: CollContext,
    private readonly sockets: Sockets,
    buffersPerRank: number,
    private readonly blocks: number = 1,
  ) {
    const { comm, counters, memory } = context;
    const share = wholeOperands(Math.floor(sockets.stripBytes / blocks), CACHE_LINE_BYTES);
    this.blockBytes = Math.max(share, CACHE_LINE_BYTES);
    const layout = new Layout(comm.size);
    this.steps = layout.flags();
    this.buffers = layout.perRank(blocks * this.blockBytes, {
      count: BANKS * buffersPerRank,
      align: 'page',
    });
    this.comm = comm;
    this.arrays = new UserBuffers(comm, { layout, peers: memory.peers(counters.prefix) });
    this.flags = this.arrays.flags;
    this.mover = new Mover(context, sockets, this.arrays.segment);
    this.strips = counters.own('strips');
  }

  /**
   * Goes to the first strip, which even an empty vector has. No strip splits `unit` bytes. `input`
   * is the array that this rank will `offer`, if any.
   */
  first(vector: TypedArray, unit: number, input: TypedArray | undefined): void {
    this.bytes = byteLengthOf(vector);
    this.stride = wholeOperands(this.blockBytes, unit);
    this.isInPlace = this.usesArrays && this.arrays.expose(input, undefined) && input !== undefined;
    if (this.isInPlace) this.arrays.post(this.bytes);
    this.enter(0);
  }

  /** Goes to the next strip, or ends the call and returns false. */
  next(): boolean {
    if (this.offset + this.length < this.bytes) {
      this.enter(this.offset + this.length);
      return true;
    }
    if (this.isInPlace) this.waitForReaders(this.generation);
    if (this.usesArrays) this.arrays.close();
    return false;
  }

  /** Makes the strip of a block of this rank's input readable, by a copy only if it must. */
  offer(input: TypedArray, block: number = 0): void {
    const start = block * this.bytes + this.offset;
    if (this.isInPlace) {
      this.arrays.publishPiece(start, start + this.length);
    } else {
      this.mover.stage(this.buffer(this.comm.rank, INPUT, block), input, start, this.length);
    }
  }

  /** What a rank has offered, once this rank has waited for it. */
  inputOf(owner: number, block: number = 0): Place {
    if (this.flags.load(this.noteOf(owner, Note.InPlace)) !== this.generation) {
      return this.buffer(owner, INPUT, block);
    }
    const { memory, offset } = this.arrays.sendOf(owner, this.blocks * this.bytes);
    return { owner, memory, at: offset + block * this.bytes + this.offset };
  }

  /** One of a rank's buffers for this strip. */
  buffer(owner: number, index: number, block: number = 0): Place {
    const at = this.buffers.at(owner, index * BANKS + this.bank) + block * this.blockBytes;
    return { owner, memory: undefined, at };
  }

  /** The strip in one of this rank's arrays. */
  within(vector: TypedArray): Place {
    return { owner: this.comm.rank, memory: vector, at: this.offset };
  }

  /** Tells `readers` that this rank's input or buffers are ready for a step. */
  publish(step: number, readers: readonly number[]): void {
    const { rank } = this.comm;
    this.flags.storeSize(this.noteOf(rank, Note.CallSize), this.bytes);
    this.flags.store(this.noteOf(rank, Note.InPlace), this.isInPlace ? this.generation : STAGED);
    this.announce(step, readers);
  }

  /** For a step at which there is nothing to read. */
  announce(step: number, readers: readonly number[]): void {
    this.flags.signalAll(
      this.steps.at(this.comm.rank),
      nextGeneration(this.generation, step),
      readers,
    );
  }

  waitFor(rank: number, step: number): void {
    this.flags.waitFor(this.steps.at(rank), nextGeneration(this.generation, step), rank);
    this.flags.checkSize(this.noteOf(rank, Note.CallSize), this.bytes, rank);
  }

  /** This rank will neither reuse the bank nor give up its input until `readers` are `Done`. */
  keepFor(readers: readonly number[]): void {
    this.readersOfBank[this.bank] = readers;
  }

  private get usesArrays(): boolean {
    return this.bytes >= this.sockets.inPlaceFrom;
  }

  private enter(offset: number): void {
    this.offset = offset;
    this.length = Math.min(this.stride, this.bytes - offset);
    this.bank = (this.bank + 1) % BANKS;
    this.generation = nextGeneration(this.generation, STEPS_PER_STRIP);
    this.waitForReaders(nextGeneration(this.generation, -BANKS * STEPS_PER_STRIP));
    this.strips.add(1);
  }

  private waitForReaders(generation: number): void {
    const readers = this.readersOfBank[this.bank];
    const done = nextGeneration(generation, Step.Done);
    for (let i = 0; i < readers.length; i++) {
      this.flags.waitFor(this.steps.at(readers[i]), done, readers[i]);
    }
    this.keepFor(NOBODY);
  }

  private noteOf(rank: number, note: Note): number {
    return this.steps.at(rank) + note + 4 * this.bank;
  }
}
