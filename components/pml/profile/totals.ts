// What the profiler keeps. Times are in microseconds.

export const CALLS = ['send', 'recv', 'isend', 'irecv', 'collective'] as const;

/** Indexes `CALLS`. */
export const enum Call {
  Send,
  Recv,
  Isend,
  Irecv,
  Collective,
}

/** The largest size of each class but the last. */
export const CLASS_LIMITS = [1024, 16 * 1024, 256 * 1024, 4 * 1024 * 1024];

/** The sums over one region's transfers of one call and size class. */
export class Tally {
  transfers = 0;
  bytes = 0;
  /** The pieces of non-blocking transfers that were bounded by their own events. */
  fragments = 0;
  /** Those within the eager limit. */
  eager = 0;
  /** The sum of X. */
  transferTime = 0;
  minOverlap = 0;
  maxOverlap = 0;
  /** The part of `transferTime` for which this rank's own CPU was seen to copy. */
  ownCopyTime = 0;
  /** Transfers that were over sooner than the table allows. */
  calibrationErrors = 0;

  constructor(
    readonly call: (typeof CALLS)[number],
    /** Indexes `CLASS_LIMITS`. */
    readonly sizeClass: number,
  ) {}
}

export interface RegionSummary {
  /** Null for all that is outside the named regions. */
  readonly name: string | null;
  readonly computeTime: number;
  readonly callTime: number;
  readonly tallies: readonly Tally[];
}

export class RegionTotals {
  computeTime = 0;
  callTime = 0;
  private readonly tallies = CALLS.map((call) =>
    Array.from({ length: CLASS_LIMITS.length + 1 }, (_, sizeClass) => new Tally(call, sizeClass)),
  );

  constructor(private readonly name: string | null) {}

  tallyOf(call: Call, bytes: number): Tally {
    let sizeClass = 0;
    while (sizeClass < CLASS_LIMITS.length && bytes > CLASS_LIMITS[sizeClass]) sizeClass++;
    return this.tallies[call][sizeClass];
  }

  summary(): RegionSummary {
    const { name, computeTime, callTime } = this;
    const tallies = this.tallies.flat().filter(({ transfers }) => transfers > 0);
    return { name, computeTime, callTime, tallies };
  }
}
