const BINS = 54;

function binOf(bytes: number): number {
  return Math.floor(Math.log2(bytes));
}

/** Keeps track of the unused parts of a range. Neighbours merge, so a freed range is whole again. */
export class FreeList {
  private readonly endByStart = new Map<number, number>();
  private readonly startByEnd = new Map<number, number>();
  /** The starts of the gaps, by the power of two at or below their size. */
  private readonly bins = Array.from({ length: BINS }, () => new Set<number>());

  constructor(start: number, bytes: number) {
    if (bytes > 0) this.add(start, start + bytes);
  }

  /** Returns where the part begins, or `undefined` if no gap is large enough. */
  take(bytes: number): number | undefined {
    const start = this.findGap(bytes);
    if (start === undefined) return undefined;
    const end = this.remove(start);
    if (end > start + bytes) this.add(start + bytes, end);
    return start;
  }

  giveBack(at: number, bytes: number): void {
    const start = this.startByEnd.get(at) ?? at;
    if (start < at) this.remove(start);
    this.add(start, this.endByStart.has(at + bytes) ? this.remove(at + bytes) : at + bytes);
  }

  private findGap(bytes: number): number | undefined {
    const own = binOf(bytes);
    // Any gap of a later bin fits. The request's own bin needs a search, and so comes last.
    for (let bin = own + 1; bin < BINS; bin++) {
      for (const start of this.bins[bin]) return start;
    }
    for (const start of this.bins[own]) {
      if (this.endByStart.get(start)! - start >= bytes) return start;
    }
    return undefined;
  }

  private add(start: number, end: number): void {
    this.endByStart.set(start, end);
    this.startByEnd.set(end, start);
    this.bins[binOf(end - start)].add(start);
  }

  /** Returns the gap's end. */
  private remove(start: number): number {
    const end = this.endByStart.get(start)!;
    this.endByStart.delete(start);
    this.startByEnd.delete(end);
    this.bins[binOf(end - start)].delete(start);
    return end;
  }
}
