const LEAST_BYTES = 64 * 1024 * 1024;

/** Hands out memory in rotation, so that a piece has left the core's caches when its turn comes. */
export class ColdPool {
  readonly bytes: Uint8Array;
  private next = 0;

  constructor(largestPiece: number = 0) {
    // Filling it takes the page faults now.
    this.bytes = new Uint8Array(Math.max(LEAST_BYTES, 2 * largestPiece)).fill(1);
  }

  /** The offset of the next piece. */
  advance(length: number): number {
    if (this.next + length > this.bytes.length) this.next = 0;
    this.next += length;
    return this.next - length;
  }

  take(length: number): Uint8Array {
    const at = this.advance(length);
    return this.bytes.subarray(at, at + length);
  }
}
