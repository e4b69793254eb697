import { wholeOperands } from 'tsmpi/plugin/algorithms';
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
  type Flags,
  Layout,
  nextGeneration,
  SharedSegment,
} from 'tsmpi/plugin/shared-collectives';
import type { Sockets } from './sockets.js';

/** How far a rank has come with a strip. Dissemination counts its own steps. */
export const Step = { Staged: 1, Ready: 2, Relayed: 3, Done: 4 } as const;

const STEPS_PER_STRIP = 64;
const BANKS = 2;
/** After a rank's flag comes the size of its call, once for each bank. */
const CALL_SIZES = 4;

/**
 * Walks through a vector strip by strip. Each rank has a flag that tells its step, and buffers that
 * only it writes, and that so lie on its NUMA node. Strips alternate between two banks. An allreduce
 * needs no more than that, since nobody ends a strip before everybody has ended the one before.
 */
export class Strips {
  /** The current strip, in bytes of the vector. */
  offset = 0;
  length = 0;
  private bytes = 0;
  private stride = 0;
  private bank = 0;
  private generation = FIRST_GENERATION;

  private readonly comm: CollComm;
  private readonly segment: SharedSegment;
  private readonly flags: Flags;
  private readonly steps: Areas;
  private readonly buffers: Areas;
  private readonly strips: Counter;
  private readonly stagedBytes: Counter;
  private readonly foldedBytes: Counter;
  private readonly crossSocketBytes: Counter;

  constructor(
    { comm, counters }: CollContext,
    private readonly sockets: Sockets,
    buffersPerRank: number,
  ) {
    const layout = new Layout(comm.size);
    this.steps = layout.flags();
    this.buffers = layout.perRank(sockets.stripBytes, {
      count: BANKS * buffersPerRank,
      align: 'page',
    });
    this.comm = comm;
    this.segment = SharedSegment.create(comm, layout);
    this.flags = this.segment.flags;
    this.strips = counters.own('strips');
    this.stagedBytes = counters.own('staged_bytes');
    this.foldedBytes = counters.own('folded_bytes');
    this.crossSocketBytes = counters.own('cross_socket_bytes');
  }

  /** Goes to the first strip, which even an empty vector has. No strip splits `unit` bytes. */
  first(vector: TypedArray, unit: number): void {
    this.bytes = byteLengthOf(vector);
    this.stride = wholeOperands(this.sockets.stripBytes, unit);
    this.enter(0);
  }

  /** Goes to the next strip, and returns whether there is one. */
  next(): boolean {
    if (this.offset + this.length === this.bytes) return false;
    this.enter(this.offset + this.length);
    return true;
  }

  /** Tells `readers` that this rank's buffers are ready for a step. */
  publish(step: number, readers: readonly number[]): void {
    this.flags.storeSize(this.callSizeOf(this.comm.rank), this.bytes);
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
    this.flags.checkSize(this.callSizeOf(rank), this.bytes, rank);
  }

  /** For a broadcast: waits until all are done with the last strip in this bank. */
  waitForBank(): void {
    const { others } = this.comm;
    const done = nextGeneration(this.generation, Step.Done - BANKS * STEPS_PER_STRIP);
    for (let i = 0; i < others.length; i++) {
      this.flags.waitFor(this.steps.at(others[i]), done, others[i]);
    }
  }

  /** The offset in the segment of one of a rank's buffers for this strip. */
  buffer(rank: number, index: number): number {
    return this.buffers.at(rank, index * BANKS + this.bank);
  }

  /** Copies the strip to where other ranks can read it. The paper's threads have no need to. */
  stage(at: number, vector: TypedArray): void {
    this.segment.write(at, vector, this.offset, this.length);
    this.stagedBytes.add(this.length);
  }

  /** `out = left ∘ right` within the segment. `owner` is the rank whose buffer holds an operand. */
  fold(
    op: Reduction,
    model: TypedArray,
    left: number,
    right: number,
    out: number,
    bytes: number,
    owner: number,
  ): void {
    const shared = this.segment.operandFor(model);
    op.combineRange(model, shared, left, shared, right, shared, out, bytes);
    this.foldedBytes.add(bytes);
    this.countRead(owner, bytes);
  }

  /** Copies from a buffer of `owner` to one of this rank. */
  fetch(to: number, from: number, bytes: number, owner: number): void {
    this.segment.move(to, from, bytes);
    this.countRead(owner, bytes);
  }

  /** Copies from a buffer of `owner` to byte `start` of the strip in `vector`. */
  deliver(vector: TypedArray, start: number, from: number, bytes: number, owner: number): void {
    this.segment.read(from, vector, this.offset + start, bytes);
    this.countRead(owner, bytes);
  }

  private enter(offset: number): void {
    this.offset = offset;
    this.length = Math.min(this.stride, this.bytes - offset);
    this.bank = (this.bank + 1) % BANKS;
    this.generation = nextGeneration(this.generation, STEPS_PER_STRIP);
    this.strips.add(1);
  }

  private callSizeOf(rank: number): number {
    return this.steps.at(rank) + CALL_SIZES + 4 * this.bank;
  }

  private countRead(owner: number, bytes: number): void {
    if (this.sockets.ofRank[owner] !== this.sockets.own) this.crossSocketBytes.add(bytes);
  }
}
