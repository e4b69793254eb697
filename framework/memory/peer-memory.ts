import type { Counter, Counters } from '../base/counters.js';
import { param, type ValuesOf } from '../mca/params.js';
import { native, type Window } from '../native/binding.js';
import { HEAP_BASE } from './export.js';
import { spareAddressSpace } from './mapping-budget.js';
import { CacheCounters, RegistrationCache } from './registration-cache.js';
import type { Segment } from './segment.js';

/** The parameters of a registration cache, for a component to declare as its own. */
export const CACHE_PARAMS = {
  cache_entries: param.int({
    default: 4096,
    min: 0,
    max: 16384,
    help: "The most ranges of one peer's memory that stay attached. Many peers get fewer each. 0 turns the cache off.",
  }),
  cache_eviction: param.enum({
    choices: ['fifo', 'lru'],
    default: 'fifo',
    help: 'Which range a full cache detaches: the oldest, or the one unused for longest.',
  }),
};

/**
 * For all peers together. Linux allows a process 65,530 mappings, several components keep a view,
 * and V8 aborts when it cannot map.
 */
const MOST_ATTACHMENTS = 8192;

export interface PeerMemoryOptions extends Partial<ValuesOf<typeof CACHE_PARAMS>> {
  /** Attach heap arrays on demand like any other, and ignore that the whole heap is mapped. */
  readonly attachHeap?: boolean;
}

/** A peer's array begins at byte `offset` of `memory`. */
export interface PeerArray {
  readonly memory: Window;
  readonly offset: number;
}

interface Attachment {
  readonly window: Window;
  readonly address: number;
  readonly bytes: number;
}

/** @internal Where the ranks of the node keep what they export. */
export interface ExportedFiles {
  readonly heapWindow: Window | undefined;
  readonly peerCount: number;
  fileAt(peer: number, address: number): Segment;
}

/** One component's view of the arrays that the other ranks of the node export. */
export class PeerMemory {
  private readonly caches: (RegistrationCache<Attachment> | undefined)[] = [];
  private readonly retired: Window[] = [];
  private readonly heapWindow: Window | undefined;
  private readonly cacheCounters: CacheCounters;
  private readonly detaches: Counter;
  private bytesLeft = spareAddressSpace();

  /** @internal */
  constructor(
    private readonly files: ExportedFiles,
    private readonly options: PeerMemoryOptions,
    counters: Counters,
    prefix: string,
  ) {
    this.heapWindow = options.attachHeap ? undefined : files.heapWindow;
    this.cacheCounters = new CacheCounters(counters, prefix);
    this.detaches = counters.counter(`${prefix}_cache_detaches`);
  }

  /** @internal As `tryView`, but throws `ERR_NO_MEM`. */
  view(peer: number, generation: number, address: number, bytes: number): PeerArray {
    if (generation < 0) return { memory: -generation as Window, offset: 0 };
    if (address >= HEAP_BASE && this.heapWindow !== undefined) {
      return { memory: this.heapWindow, offset: address - HEAP_BASE };
    }
    const cache = this.caches[peer] ?? this.createCache(peer);
    const attachment = cache.lookUp(generation, address, address + bytes);
    return { memory: attachment.window, offset: address - attachment.address };
  }

  /**
   * The first `bytes` of an `Export` of world rank `peer`, until `release`; `undefined` if
   * descriptors or mappings have run out.
   */
  tryView(peer: number, generation: number, address: number, bytes: number): PeerArray | undefined {
    try {
      return this.view(peer, generation, address, bytes);
    } catch {
      return undefined;
    }
  }

  /** Ends all views. What the cache has evicted since the last call is detached only now. */
  release(): void {
    const keepsNothing = this.options.cache_entries === 0 || this.bytesLeft < 0;
    if (keepsNothing) for (const cache of this.caches) cache?.clear();
    while (this.retired.length > 0) {
      native().closeWindow(this.retired.pop()!);
      this.detaches.add(1);
    }
  }

  /** @internal */
  close(): void {
    for (const cache of this.caches) cache?.clear();
    this.release();
  }

  private createCache(peer: number): RegistrationCache<Attachment> {
    const attach = (from: number, to: number): Attachment => {
      const address = from - (from % native().pageSize());
      const bytes = to - address;
      const window = this.files.fileAt(peer, from).window(address, bytes, true);
      this.bytesLeft -= bytes;
      return { window, address, bytes };
    };
    const detach = ({ window, bytes }: Attachment): void => {
      this.bytesLeft += bytes;
      this.retired.push(window);
    };
    const wanted = this.options.cache_entries ?? CACHE_PARAMS.cache_entries.default;
    const share = Math.floor(Math.max(wanted, MOST_ATTACHMENTS) / this.files.peerCount);
    const limits = {
      entries: Math.min(wanted, share),
      eviction: this.options.cache_eviction ?? CACHE_PARAMS.cache_eviction.default,
    };
    const cache = new RegistrationCache({ attach, detach }, limits, this.cacheCounters);
    return (this.caches[peer] = cache);
  }
}
