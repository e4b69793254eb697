import type { Counter, Counters } from '../base/counters.js';

export type Eviction = 'fifo' | 'lru';

export interface CacheLimits {
  /** The most attachments to one peer. */
  readonly entries: number;
  readonly eviction: Eviction;
}

/** Maps and unmaps bytes `from` to `to` of one peer. */
export interface Attacher<Mapping> {
  attach(from: number, to: number): Mapping;
  detach(mapping: Mapping): void;
}

interface Entry<Mapping> {
  readonly from: number;
  readonly to: number;
  readonly generation: number;
  readonly mapping: Mapping;
}

export class CacheCounters {
  readonly hits: Counter;
  readonly misses: Counter;
  readonly evictions: Counter;
  readonly invalidations: Counter;

  constructor(counters: Counters, prefix: string) {
    this.hits = counters.counter(`${prefix}_cache_hits`);
    this.misses = counters.counter(`${prefix}_cache_misses`);
    this.evictions = counters.counter(`${prefix}_cache_evictions`);
    this.invalidations = counters.counter(`${prefix}_cache_invalidations`);
  }
}

/**
 * The ranges of one peer's memory that are attached, after Hashmi, "Designing Shared Address Space
 * MPI libraries in the Many-core Era". They never overlap, so a binary search finds one.
 */
export class RegistrationCache<Mapping> {
  private readonly byAddress: Entry<Mapping>[] = [];
  /** The next to be evicted comes first. */
  private readonly byAge = new Set<Entry<Mapping>>();

  constructor(
    private readonly attacher: Attacher<Mapping>,
    private readonly limits: CacheLimits,
    private readonly counters: CacheCounters,
  ) {}

  /** A mapping that covers the range. Another `generation` means that the owner has reused it. */
  lookUp(generation: number, from: number, to: number): Mapping {
    const index = this.firstEndingAfter(from);
    const entry = index < this.byAddress.length ? this.byAddress[index] : undefined;
    if (entry?.generation !== generation || entry.from > from || entry.to < to) {
      return this.miss(index, generation, from, to);
    }
    this.counters.hits.add(1);
    if (this.limits.eviction === 'lru') {
      this.byAge.delete(entry);
      this.byAge.add(entry);
    }
    return entry.mapping;
  }

  clear(): void {
    for (const entry of this.byAge) this.remove(entry);
  }

  private firstEndingAfter(address: number): number {
    let low = 0;
    for (let high = this.byAddress.length; low < high;) {
      const middle = (low + high) >> 1;
      if (this.byAddress[middle].to > address) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** Overlapping ranges of the same array join the new one, and those of a former array go. */
  private miss(index: number, generation: number, from: number, to: number): Mapping {
    const { byAddress, counters } = this;
    let [start, end] = [from, to];
    while (index < byAddress.length && byAddress[index].from < to) {
      const overlapped = byAddress[index];
      if (overlapped.generation === generation) {
        start = Math.min(start, overlapped.from);
        end = Math.max(end, overlapped.to);
      } else {
        counters.invalidations.add(1);
      }
      this.remove(overlapped);
    }
    for (const oldest of this.byAge) {
      if (byAddress.length < this.limits.entries) break;
      this.remove(oldest);
      counters.evictions.add(1);
    }

    const entry = { from: start, to: end, generation, mapping: this.attacher.attach(start, end) };
    byAddress.splice(this.firstEndingAfter(start), 0, entry);
    this.byAge.add(entry);
    counters.misses.add(1);
    return entry.mapping;
  }

  private remove(entry: Entry<Mapping>): void {
    this.byAddress.splice(this.firstEndingAfter(entry.from), 1);
    this.byAge.delete(entry);
    this.attacher.detach(entry.mapping);
  }
}
