import type { Counter, Counters } from '../base/counters.js';
import { bufferOf, byteOffsetOf, type TypedArray } from '../base/views.js';
import { isPortable, nativePins, type Window } from '../native/binding.js';
import { lackOfAddon } from '../native/portable/refusal.js';
import { type Adopting, Adoption } from './adoption.js';
import { Commons, commonsBytes } from './commons.js';
import { Export, HEAP_BASE, PAIRS_BASE } from './export.js';
import { Heap, noSharedHeap } from './heap.js';
import { spareAddressSpace } from './mapping-budget.js';
import { PeerMemory, type PeerMemoryOptions } from './peer-memory.js';
import { roundUpToPages, Segment, type SegmentHandle } from './segment.js';
import { StandIn } from './stand-in.js';

export interface MemorySettings {
  readonly heapBytes: number;
  /** 0 turns adoption off. */
  readonly adoptAfter: number;
  /** The same for a caller that adopts `promptly`. */
  readonly adoptPromptlyAfter: number;
}

/** What the other ranks of the node need to reach a rank's files. Plain data. */
export interface MemoryHandles {
  readonly commons: SegmentHandle;
  /** Absent where so large a file is refused, as under `ulimit -f`, and in the portable mode. */
  readonly exports?: SegmentHandle;
}

/** The files that a rank makes before it knows the others. They are sparse, and stay open. */
export class OwnFiles {
  readonly commons: Segment;
  readonly exports: Segment | undefined;
  readonly handles: MemoryHandles;

  constructor(ranks: number, { heapBytes }: MemorySettings) {
    this.commons = Segment.create(commonsBytes(ranks));
    try {
      const bytes = HEAP_BASE + ranks * roundUpToPages(heapBytes);
      this.exports = isPortable() ? undefined : Segment.create(bytes);
    } catch {
      this.exports = undefined;
    }
    this.handles = { commons: this.commons.handle, exports: this.exports?.handle };
  }
}

function whyNoExports(): string {
  if (isPortable()) return lackOfAddon('sharing arrays');
  return 'the limit on the size of a file (ulimit -f) leaves no room to share arrays';
}

/** The ranks of the node, as `Job` knows them. */
interface Neighbours {
  readonly rank: number;
  readonly size: number;
  readonly localRanks: readonly number[];
  sharesAddressSpace(rank: number): boolean;
  memoryOf(rank: number): MemoryHandles;
}

/** The memory that the ranks of a node share: the heap, adopted arrays and common areas. */
export class NodeMemory {
  /** @internal Whether the ranks of this node are threads that can reach each other's arrays. */
  readonly isOneAddressSpace: boolean;
  /** @internal Why some rank of the node has no file for its exports, if that is so. */
  readonly obstacleToExports: string | undefined;
  /** @internal Every partition, mapped up front at a fixed stride as SMARTMAP has it, if there is room. */
  readonly heapWindow: Window | undefined;
  /** @internal */
  readonly partitionBytes: number;
  /** @internal The other ranks of the node. */
  readonly peerCount: number;
  private readonly commons: Commons;
  private readonly adoption: Adoption | undefined;
  private readonly files = new Map<number, Segment>();
  private readonly views = new Map<string, PeerMemory>();
  private readonly standIns: (StandIn | undefined)[] = [];
  private openHeap: Heap | undefined = undefined;
  private readonly largestExport = spareAddressSpace();

  /** @internal Every rank of the node must still be alive. */
  constructor(
    private readonly job: Neighbours,
    own: OwnFiles,
    private readonly settings: MemorySettings,
    private readonly counters: Counters,
  ) {
    const [first] = job.localRanks;
    this.peerCount = job.localRanks.length - 1;
    const commons = first === job.rank ? own.commons : Segment.open(job.memoryOf(first).commons);
    if (commons !== own.commons) own.commons.close();
    this.commons = new Commons(commons, commonsBytes(job.size));
    this.isOneAddressSpace = job.localRanks.every((rank) => job.sharesAddressSpace(rank));

    const canExport = job.localRanks.every((rank) => job.memoryOf(rank).exports !== undefined);
    this.obstacleToExports = canExport ? undefined : whyNoExports();
    if (own.exports !== undefined) this.files.set(job.rank, own.exports);
    this.partitionBytes = roundUpToPages(settings.heapBytes);
    this.heapWindow = this.mapHeap();
    const pins = nativePins();
    if (own.exports && pins && settings.adoptAfter > 0 && !this.isOneAddressSpace) {
      this.adoption = new Adoption(own.exports, pins, settings.adoptAfter, counters);
    }
  }

  /** Zeroed memory that every rank of the node gets by asking with the same name and size. */
  common(name: string, bytes: number): ArrayBuffer {
    return this.commons.area(name, bytes);
  }

  /**
   * @internal Zeroed memory for what one rank of the node has for another, which both find without
   * a message. `bytes` is the same for all pairs. It needs the exports, and serves one user.
   */
  between(from: number, to: number, bytes: number): ArrayBuffer {
    const { localRanks, rank } = this.job;
    const pair = localRanks.indexOf(from) * localRanks.length + localRanks.indexOf(to);
    return this.fileAt(rank, HEAP_BASE).map(PAIRS_BASE + pair * roundUpToPages(bytes), bytes);
  }

  /** Exports the first `bytes` of an array that is in the heap or has been adopted. */
  findMapped(array: TypedArray, bytes: number): Export | undefined {
    const buffer = bufferOf(array);
    const place = this.openHeap?.placeOf(buffer);
    if (place === undefined) return this.adoption?.find(array, buffer, bytes);
    if (bytes > this.largestExport) return undefined;
    return new Export(place.generation, place.address + byteOffsetOf(array), array, undefined);
  }

  /** As `findMapped`, and counts a use, so that an array that is reused will be adopted. */
  exportMapped(array: TypedArray, bytes: number, adopting?: Adopting): Export | undefined {
    const { adoption } = this;
    const found = this.findMapped(array, bytes);
    if (found !== undefined || adoption === undefined || adopting === 'never') return found;
    if (adopting === 'warily') return adoption.useWarily(array, bufferOf(array), bytes);
    const afterUses = adopting === 'promptly' ? this.settings.adoptPromptlyAfter : undefined;
    return adoption.use(array, bufferOf(array), bytes, afterUses);
  }

  /** @internal Adopts an array that `findMapped` does not know, without waiting for its reuse. */
  adoptNow(array: TypedArray, bytes: number): Export | undefined {
    return this.adoption?.use(array, bufferOf(array), bytes, 0);
  }

  /** Exports any array if the ranks are threads. The caller keeps it allocated until `close`. */
  lend(array: TypedArray): Export | undefined {
    return this.isOneAddressSpace ? Export.lend(array) : undefined;
  }

  /** @internal It needs the exports. Each slot serves one array at a time. */
  exportByCopy(array: TypedArray, bytes: number, slot: 0 | 1, bytesStaged: Counter): Export {
    this.standIns[slot] ??= new StandIn(this.files.get(this.job.rank)!, slot);
    return this.standIns[slot].exportOf(array, bytes, bytesStaged);
  }

  /** @internal */
  trimStandIns(): void {
    for (const standIn of this.standIns) standIn?.trim();
  }

  /** The view of the peers' exports that is kept under `name`, which also begins its counters. */
  peers(name: string, options: PeerMemoryOptions = {}): PeerMemory {
    let view = this.views.get(name);
    if (view === undefined) {
      this.views.set(name, (view = new PeerMemory(this, options, this.counters, name)));
    }
    return view;
  }

  /** @internal It needs the second addon. Throws if the system has refused it. */
  heap(): Heap | undefined {
    if (this.openHeap !== undefined) return this.openHeap;
    const { job, partitionBytes } = this;
    const pins = nativePins();
    if (pins === null) return undefined;
    const file = this.fileAt(job.rank, HEAP_BASE);
    const partitions = job.localRanks.length;
    const ownPartition = job.localRanks.indexOf(job.rank);
    const layout = { file, partitionBytes, partitions, ownPartition };
    return (this.openHeap = new Heap(layout, pins));
  }

  /** @internal */
  fileAt(peer: number, address: number): Segment {
    const owner = address >= HEAP_BASE ? this.job.localRanks[0] : peer;
    let file = this.files.get(owner);
    if (file === undefined) {
      const handle = this.job.memoryOf(owner).exports;
      if (handle === undefined) throw noSharedHeap();
      this.files.set(owner, (file = Segment.open(handle)));
    }
    return file;
  }

  /** @internal */
  close(): void {
    for (const view of this.views.values()) view.close();
  }

  private mapHeap(): Window | undefined {
    const bytes = this.job.localRanks.length * this.partitionBytes;
    try {
      // Now, while its owner is sure to be alive.
      const file = this.fileAt(this.job.rank, HEAP_BASE);
      return spareAddressSpace() === Infinity ? file.window(HEAP_BASE, bytes, false) : undefined;
    } catch {
      // Peers attach each array by itself instead.
      return undefined;
    }
  }
}
