/**
 * Fits any number of ranks to algorithms that need a power of two. The first few ranks pair up, and
 * the odd one of each pair stands in for both. Corners keep the order of ranks.
 */
export class HypercubeLayout {
  readonly corners: number;
  /** This rank's corner, or -1 if its neighbour stands in for it. */
  readonly corner: number;
  readonly isPaired: boolean;
  private readonly pairs: number;

  constructor(rank: number, size: number) {
    this.corners = 1 << (31 - Math.clz32(size));
    this.pairs = size - this.corners;
    this.isPaired = rank < 2 * this.pairs;
    this.corner = this.isPaired && rank % 2 === 0 ? -1 : this.cornerFor(rank);
  }

  /** The corner that is `rank`, or stands in for it. */
  cornerFor(rank: number): number {
    return rank < 2 * this.pairs ? rank >> 1 : rank - this.pairs;
  }

  rankAt(corner: number): number {
    return corner < this.pairs ? 2 * corner + 1 : corner + this.pairs;
  }
}
