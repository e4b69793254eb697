import { wholeOperands } from 'tsmpi/plugin/algorithms';
import { CACHE_LINE_BYTES, roundUp } from 'tsmpi/plugin/shared-memory';

/**
 * Walks a rank's input in rounds of one slice for each rank. The slices of a round follow each
 * other, except in a reduce-scatter, where slice i comes from the block that is bound for rank i.
 */
export class Slices {
  /** The paper's I. In shared memory, slices are this far apart. */
  size = 0;
  /** Where the round's first slice is in the input. */
  start = 0;
  isScattered = false;
  /** The size of the input, or of one of its blocks. */
  private extent = 0;

  constructor(private readonly ranks: number) {}

  reset(bytes: number, unit: number, largest: number, isScattered: boolean): void {
    const share = Math.max(1, Math.ceil(bytes / this.ranks));
    const wanted = roundUp(roundUp(share, CACHE_LINE_BYTES), unit);
    this.size = Math.min(wanted, wholeOperands(largest, unit));
    this.start = 0;
    this.isScattered = isScattered;
    this.extent = isScattered ? bytes / this.ranks : bytes;
  }

  /** Moves to the next round, and returns whether there is one. */
  advance(): boolean {
    this.start += this.isScattered ? this.size : this.size * this.ranks;
    return this.start < this.extent;
  }

  offsetOf(slice: number): number {
    return this.start + slice * (this.isScattered ? this.extent : this.size);
  }

  /** In the last round a slice may be short, or empty. */
  lengthOf(slice: number): number {
    const left = this.extent - (this.isScattered ? this.start : this.offsetOf(slice));
    return Math.max(0, Math.min(this.size, left));
  }

  /** The length of all the slices of a round together, if they follow each other. */
  get roundLength(): number {
    return Math.min(this.size * this.ranks, this.extent - this.start);
  }
}
