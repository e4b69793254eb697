/** A seeded generator: a counter, scrambled by MurmurHash3's finalizer. */
export class Random {
  private state = 0;

  constructor(...seeds: number[]) {
    for (const seed of seeds) this.state = this.word() ^ seed;
  }

  word(): number {
    let word = (this.state = (this.state + 0x9e3779b9) | 0);
    word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
    word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
    return (word ^ (word >>> 16)) >>> 0;
  }

  below(bound: number): number {
    return this.word() % bound;
  }

  chance(probability: number): boolean {
    return this.word() < probability * 2 ** 32;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  /** From 0 to `most`. Each order of magnitude is as likely, and half lie around a power of two. */
  size(most: number): number {
    const power = 2 ** this.below(Math.floor(Math.log2(Math.max(most, 1))) + 1);
    const size = this.chance(0.5) ? power - 1 + this.below(3) : power + this.below(power);
    return Math.min(size, Math.floor(most));
  }
}
