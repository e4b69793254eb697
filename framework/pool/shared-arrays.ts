// The arrays that a caller shares with its workers. They lie in a heap of the caller's, which keeps
// each for as long as some worker says that it holds it. So a worker's death frees nothing early.
import { markAsUntransferable } from 'node:worker_threads';
import { bufferOf, type TypedArray, type TypedArrayClass } from '../base/views.js';
import { HEAP_BASE } from '../memory/export.js';
import { type Carver, Heap, noSharedHeap } from '../memory/heap.js';
import { roundUpToPages, Segment, type SegmentHandle } from '../memory/segment.js';
import { allocate } from '../mpi/allocation.js';
import { native, nativePins } from '../native/binding.js';
import type { Addresses, Sharing } from '../values/format.js';
import { Kind } from './protocol.js';

/** A transfer would hide who holds the array. */
function forbidTransfer(buffer: ArrayBuffer): void {
  // Node-API's buffers cannot be transferred anyway, and Node 24 aborts at exit if they are marked.
  if (nativePins() !== null) markAsUntransferable(buffer);
}

/** It learns of a collection only once the program is back in its event loop. */
function carverWithoutSecondAddon(file: Segment): Carver {
  const collected: number[] = [];
  const registry = new FinalizationRegistry<[number, number]>(([at, bytes]) => {
    native().discardRange(file.fd, HEAP_BASE + at, roundUpToPages(bytes));
    collected.push(at);
  });
  return {
    openHeap: () => 0,
    carve(_, at, bytes) {
      const buffer = file.map(HEAP_BASE + at, bytes);
      registry.register(buffer, [at, bytes]);
      return buffer;
    },
    takeCollected: () => collected.splice(0),
    collectGarbage() {},
  };
}

let own: OwnArrays | undefined;

/** One for each thread, so that an array passes by reference to all its pools and teams. */
export class OwnArrays {
  readonly handle: SegmentHandle | undefined;
  private readonly blocks: Heap | undefined;

  private constructor(readonly partitionBytes: number) {
    let file: Segment;
    try {
      file = Segment.create(HEAP_BASE + partitionBytes);
    } catch {
      return;
    }
    this.handle = file.handle;
    // Whole pages, so that a worker can map a block as a buffer of its own.
    const alignment = roundUpToPages(1);
    const layout = { file, partitionBytes, partitions: 1, ownPartition: 0, alignment };
    this.blocks = new Heap(layout, nativePins() ?? carverWithoutSecondAddon(file));
  }

  /** The first call decides the size. */
  static get(heapBytes: number): OwnArrays {
    return (own ??= new OwnArrays(roundUpToPages(heapBytes)));
  }

  heap(): Heap {
    if (this.blocks === undefined) throw noSharedHeap();
    return this.blocks;
  }

  alloc<T extends TypedArray>(type: TypedArrayClass<T>, length: number): T {
    const array = allocate(this, type, length);
    forbidTransfer(bufferOf(array));
    return array;
  }

  addressOf(buffer: ArrayBuffer): number | undefined {
    const place = this.blocks?.placeOf(buffer);
    return place && (place.address - HEAP_BASE) / roundUpToPages(1);
  }
}

/** A worker's side. An address is a number of pages. */
export class BorrowedArrays implements Addresses, Sharing {
  private file: Segment | undefined = undefined;
  private readonly buffers = new Map<number, WeakRef<ArrayBuffer>>();
  private readonly addresses = new WeakMap<ArrayBuffer, number>();
  private readonly registry = new FinalizationRegistry<number>((address) => {
    // It may have been mapped again meanwhile.
    if (this.buffers.get(address)?.deref() !== undefined) return;
    if (this.buffers.delete(address)) this.tell(Kind.Drop, address);
  });

  constructor(
    private readonly heap: SegmentHandle | undefined,
    private readonly tell: (kind: Kind.Hold | Kind.Drop, address: number) => void,
  ) {}

  addressOf(buffer: ArrayBuffer): number | undefined {
    return this.addresses.get(buffer);
  }

  bufferAt(address: number, bytes: number): ArrayBuffer {
    const known = this.buffers.get(address)?.deref();
    if (known !== undefined) return known;
    this.file ??= Segment.open(this.heap!);
    const buffer = this.file.map(HEAP_BASE + address * roundUpToPages(1), bytes);
    forbidTransfer(buffer);
    this.buffers.set(address, new WeakRef(buffer));
    this.addresses.set(buffer, address);
    this.registry.register(buffer, address);
    this.tell(Kind.Hold, address);
    return buffer;
  }

  close(): void {
    this.buffers.clear();
    this.file?.close();
  }
}
