import { roundUp } from '../../../framework/base/views.js';
import { CACHE_LINE_BYTES } from '../../../framework/memory/region.js';
import { roundUpToPages } from '../../../framework/memory/segment.js';

type Alignment = 'line' | 'page';

interface AreaOptions {
  /** How many each rank has. Default: 1. */
  readonly count?: number;
  /** Where each of them starts. Default: on a cache line. */
  readonly align?: Alignment;
}

function aligned(bytes: number, align: Alignment): number {
  return align === 'page' ? roundUpToPages(bytes) : roundUp(bytes, CACHE_LINE_BYTES);
}

/** Equal areas, `count` for each rank. A rank's own lie together. */
export class Areas {
  /** @internal */
  constructor(
    private readonly start: number,
    /** The distance from one to the next. */
    readonly stride: number,
    readonly count: number,
  ) {}

  /** The byte offset of one of a rank's areas. */
  at(rank: number, index: number = 0): number {
    return this.start + (rank * this.count + index) * this.stride;
  }
}

/** Plans a shared segment. Every rank makes the same plan, and so knows where everything is. */
export class Layout {
  /** @internal The size so far. */
  bytes = 0;
  /** @internal */
  readonly generationFlags: Areas[] = [];

  constructor(private readonly ranks: number) {}

  /** One zeroed area for all ranks. Returns its byte offset. */
  area(bytes: number, align: Alignment = 'line'): number {
    const start = aligned(this.bytes, align);
    this.bytes = start + aligned(bytes, align);
    // Keeps offsets small integers for V8. A layout too large for that is never mapped.
    return start | 0;
  }

  /** Zeroed areas for each rank. */
  perRank(bytes: number, { count = 1, align = 'line' }: AreaOptions = {}): Areas {
    const stride = aligned(bytes, align);
    return new Areas(this.area(this.ranks * count * stride, align), stride | 0, count);
  }

  /** A cache line or a page for each flag. Its first word starts as `FIRST_GENERATION`. */
  flags(options: AreaOptions = {}): Areas {
    const flags = this.perRank(CACHE_LINE_BYTES, options);
    this.generationFlags.push(flags);
    return flags;
  }
}
