import { readSync, writeSync } from 'node:fs';
import { MpiError } from '../base/errors.js';
import { roundUp } from '../base/views.js';
import { native, type PinsAddon } from '../native/binding.js';
import { readOptional } from '../native/system-files.js';
import { HEAP_BASE } from './export.js';
import { FreeList } from './free-list.js';
import { CACHE_LINE_BYTES } from './region.js';
import { roundUpToPages, type Segment, withMemory } from './segment.js';

/** Before a block that several ranks hold. blocks.cc counts the holders down. */
const HEADER_BYTES = CACHE_LINE_BYTES;

/** A granule takes up to two of the process's mappings, so a large partition has large ones. */
const enum Granules {
  SmallestBytes = 2 ** 21,
  MostPerPartition = 4096,
}

/** Where a buffer of the heap lies, and which of the buffers that have lain there it is. */
export interface HeapPlace {
  readonly address: number;
  readonly generation: number;
}

interface Reservation {
  readonly start: number;
  readonly bytes: number;
}

export interface HeapLayout {
  /** The heap is at `HEAP_BASE` in this file. */
  readonly file: Segment;
  readonly partitionBytes: number;
  readonly partitions: number;
  readonly ownPartition: number;
  /** Of every block. By default a cache line. */
  readonly alignment?: number;
}

/** What makes a heap's buffers, zeroes them once they are collected, and tells of that. */
export type Carver = Pick<PinsAddon, 'openHeap' | 'carve' | 'takeCollected' | 'collectGarbage'>;

/** For where the heap's file could not be made. */
export function noSharedHeap(): MpiError {
  const problem = 'there is no shared heap: the limit on the size of a file is too low';
  return new MpiError('ERR_NO_MEM', { problem, remedy: 'Raise ulimit -f.' });
}

/** Under strict overcommit, a page that cannot be had is SIGBUS unless it was asked for first. */
function overcommitIsStrict(): boolean {
  return readOptional('/proc/sys/vm/overcommit_memory') === '2';
}

/**
 * The shared heap of Friedley et al., "Hybrid MPI". Each rank allocates only from its own
 * partition, so no rank locks against another. A block returns when its buffer is collected.
 */
export class Heap {
  private readonly unused: FreeList;
  /** By the offset of their data. */
  private readonly reserved = new Map<number, Reservation>();
  private readonly places = new WeakMap<ArrayBuffer, HeapPlace>();
  /** Shared blocks that this rank has let go, and others perhaps not. */
  private readonly heldElsewhere = new Set<number>();
  private readonly commits = overcommitIsStrict();
  private readonly id: number;
  private generation = 0;

  constructor(
    private readonly layout: HeapLayout,
    private readonly addon: Carver,
  ) {
    const { file, partitionBytes, partitions, ownPartition } = layout;
    this.unused = new FreeList(ownPartition * partitionBytes, partitionBytes);
    const granule = Math.max(Granules.SmallestBytes, partitionBytes / Granules.MostPerPartition);
    this.id = addon.openHeap(
      file.fd,
      HEAP_BASE,
      partitions * partitionBytes,
      roundUpToPages(granule),
    );
  }

  /** Returns `undefined` if the partition is full even after a garbage collection. */
  allocate(bytes: number): ArrayBuffer | undefined {
    let at = this.reserve(bytes, 0);
    if (at === undefined && bytes <= this.layout.partitionBytes) {
      this.collectGarbage();
      at = this.reserve(bytes, 0);
    }
    if (at === undefined) return undefined;
    try {
      return this.carve(at, bytes, false);
    } catch (error) {
      this.free(at);
      throw error;
    }
  }

  /** Sets a block aside. Exactly `holders` ranks must then pass the result to `holdShared`. */
  reserveShared(bytes: number, holders: number): number | undefined {
    const at = this.reserve(bytes, HEADER_BYTES);
    if (at === undefined) return undefined;
    const count = Int32Array.of(holders + 1);
    writeSync(this.layout.file.fd, count, 0, count.byteLength, HEAP_BASE + at - HEADER_BYTES);
    return at;
  }

  holdShared(at: number, bytes: number): ArrayBuffer {
    this.reclaim();
    return this.carve(at, bytes, true);
  }

  placeOf(buffer: ArrayBuffer): HeapPlace | undefined {
    return this.places.get(buffer);
  }

  collectGarbage(): void {
    this.addon.collectGarbage();
  }

  private reserve(dataBytes: number, headerBytes: number): number | undefined {
    this.reclaim();
    const bytes = headerBytes + roundUp(dataBytes, this.layout.alignment ?? CACHE_LINE_BYTES);
    const start = this.unused.take(bytes);
    if (start === undefined) return undefined;
    try {
      if (this.commits) native().commitRange(this.layout.file.fd, HEAP_BASE + start, bytes);
    } catch {
      this.unused.giveBack(start, bytes);
      return undefined;
    }
    this.reserved.set(start + headerBytes, { start, bytes });
    return start + headerBytes;
  }

  private carve(at: number, bytes: number, shared: boolean): ArrayBuffer {
    const buffer = withMemory(`map ${bytes} bytes of the shared heap`, () => {
      try {
        return this.addon.carve(this.id, at, bytes, shared);
      } catch {
        // Dropped arrays may be what fills the address space.
        this.collectGarbage();
        return this.addon.carve(this.id, at, bytes, shared);
      }
    });
    this.places.set(buffer, { address: HEAP_BASE + at, generation: ++this.generation });
    return buffer;
  }

  private reclaim(): void {
    for (const at of this.addon.takeCollected(this.id)) {
      const block = this.reserved.get(at);
      if (block === undefined) continue;
      if (block.start === at) this.free(at);
      else this.heldElsewhere.add(at);
    }
    for (const at of this.heldElsewhere) {
      if (!this.isVacated(at)) continue;
      this.heldElsewhere.delete(at);
      this.free(at);
    }
  }

  /** Whether the last holder of a shared block has let go, and zeroed it. */
  private isVacated(at: number): boolean {
    const count = new Int32Array(1);
    readSync(this.layout.file.fd, count, 0, count.byteLength, HEAP_BASE + at - HEADER_BYTES);
    return count[0] === 0;
  }

  private free(at: number): void {
    const { start, bytes } = this.reserved.get(at)!;
    this.reserved.delete(at);
    this.unused.giveBack(start, bytes);
  }
}
