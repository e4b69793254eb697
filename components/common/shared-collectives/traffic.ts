import type { Counter, Counters } from '../../../framework/base/counters.js';
import type { TypedArray } from '../../../framework/base/views.js';
import type { Reduction } from '../../../framework/coll/collectives.js';
import type { Operand } from '../../../framework/native/binding.js';
import type { SharedSegment } from './segment.js';

/**
 * Moves a component's data through its segment, and counts it as the papers do: in
 * `<prefix>_bytes_in`, `<prefix>_bytes_out` and `<prefix>_bytes_folded`.
 */
export class Traffic {
  private readonly bytesIn: Counter;
  private readonly bytesOut: Counter;
  private readonly bytesFolded: Counter;

  constructor(
    private readonly segment: SharedSegment,
    counters: Counters,
    prefix: string,
  ) {
    this.bytesIn = counters.counter(`${prefix}_bytes_in`);
    this.bytesOut = counters.counter(`${prefix}_bytes_out`);
    this.bytesFolded = counters.counter(`${prefix}_bytes_folded`);
  }

  copyIn(at: number, source: TypedArray, offset: number, bytes: number): void {
    this.segment.write(at, source, offset, bytes);
    this.bytesIn.add(bytes);
  }

  /** Copies from one area of the segment to another, which counts as a copy in. */
  relay(to: number, from: number, bytes: number): void {
    this.segment.move(to, from, bytes);
    this.bytesIn.add(bytes);
  }

  copyOut(at: number, target: TypedArray, offset: number, bytes: number): void {
    this.segment.read(at, target, offset, bytes);
    this.bytesOut.add(bytes);
  }

  streamOut(at: number, target: TypedArray, offset: number, bytes: number): void {
    this.segment.stream(at, target, offset, bytes);
    this.bytesOut.add(bytes);
  }

  /** `op.combineRange`, counted. */
  fold(
    op: Reduction,
    model: TypedArray,
    left: Operand,
    leftAt: number,
    right: Operand,
    rightAt: number,
    out: Operand,
    outAt: number,
    bytes: number,
  ): void {
    if (bytes === 0) return;
    op.combineRange(model, left, leftAt, right, rightAt, out, outAt, bytes);
    this.bytesFolded.add(bytes);
  }
}
