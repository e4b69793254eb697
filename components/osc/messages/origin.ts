import {
  copyBytes,
  type Element,
  type OscContext,
  type OscModule,
  type Reduction,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import { Line } from './line.js';
import { ELEMENT_AT, Kind } from './protocol.js';
import type { Target } from './target.js';

/** How long a shared lock lets an exclusive one go first, which may be waiting for this rank. */
const READER_PATIENCE_MILLISECONDS = 1000;

/** Turns this rank's calls into requests. */
export class Origin implements OscModule {
  /** By target. */
  private readonly lines: readonly Line[];
  private readonly locked = new Set<Line>();
  private readonly unit: number;
  private readonly operands: TypedArray;

  constructor(
    private readonly context: OscContext,
    private readonly own: Target,
    unsentLimit: number,
  ) {
    this.lines = context.comm.members.map((_, rank) => new Line(context, rank, unsentLimit));
    this.unit = context.array.BYTES_PER_ELEMENT;
    this.operands = context.arrayOf(2);
  }

  put(data: TypedArray, rank: number, offset: number): void {
    this.lines[rank].write(Kind.Put, offset * this.unit, 0, data);
  }

  get(data: TypedArray, rank: number, offset: number): void {
    this.lines[rank].read(offset * this.unit, data);
  }

  accumulate(data: TypedArray, rank: number, offset: number, op: Reduction): void {
    this.lines[rank].write(
      Kind.Accumulate,
      offset * this.unit,
      this.context.operators.indexOf(op),
      data,
    );
  }

  fetchAndOp(value: Element, rank: number, offset: number, op: Reduction): Element {
    this.operands[0] = value;
    return this.update(Kind.FetchAndOp, rank, offset, this.context.operators.indexOf(op));
  }

  compareAndSwap(expected: Element, value: Element, rank: number, offset: number): Element {
    this.operands[0] = value;
    this.operands[1] = expected;
    return this.update(Kind.CompareAndSwap, rank, offset, 0);
  }

  lock(rank: number, shared: boolean): void {
    const line = this.lines[rank];
    line.ask(Kind.Lock, 0, Number(shared));
    try {
      if (shared && !line.isAnsweredWithin(READER_PATIENCE_MILLISECONDS)) line.tell(Kind.Insist);
      line.settle(true);
    } catch (error) {
      // It may yet be granted.
      line.ask(Kind.Unlock);
      throw error;
    }
    this.locked.add(line);
  }

  unlock(rank: number): void {
    const line = this.lines[rank];
    this.locked.delete(line);
    try {
      // The answer to a get is read from the array as it travels.
      line.settle();
    } finally {
      line.ask(Kind.Unlock);
      line.settle();
    }
  }

  flush(rank: number | undefined): void {
    const lines = rank === undefined ? this.lines : [this.lines[rank]];
    for (const line of lines) if (line.hasUnconfirmed) line.ask(Kind.Flush);
    for (const line of lines) line.settle();
  }

  fence(): void {
    this.flush(undefined);
    this.context.barrier();
  }

  free(): void {
    this.fence();
    this.own.stop();
  }

  close(): void {
    for (const line of this.locked) line.tell(Kind.Abandon);
    for (const line of this.lines) line.close();
    this.own.stop();
  }

  private update(kind: Kind, rank: number, offset: number, detail: number): Element {
    const { operands, unit } = this;
    const line = this.lines[rank];
    const verdict = line.ask(kind, offset * unit, detail, operands);
    line.settle();
    copyBytes(operands, 0, verdict, ELEMENT_AT, unit);
    return operands[0];
  }
}
