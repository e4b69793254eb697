import type { Counter } from '../../../framework/base/counters.js';
import { type TypedArray, typeNameOf } from '../../../framework/base/views.js';
import type { CollComm } from '../../../framework/coll/comm.js';
import { copyBytes } from '../../../framework/memory/copy.js';
import { Region } from '../../../framework/memory/region.js';
import { roundUpToPages } from '../../../framework/memory/segment.js';
import { native } from '../../../framework/native/binding.js';
import { attachTogether } from './attach.js';
import { FIRST_GENERATION, Flags } from './flags.js';
import type { Layout } from './layout.js';

/** Memory that all ranks of a communicator map. All offsets and lengths are in bytes. */
export class SharedSegment {
  readonly region: Region;
  readonly flags: Flags;
  private readonly bytesCopied: Counter;

  private constructor(comm: CollComm, memory: ArrayBuffer) {
    this.region = new Region(memory);
    this.flags = new Flags(comm, this.region.words);
    this.bytesCopied = comm.services.counters.bytesCopied;
  }

  /**
   * All ranks call it together, from within a collective; if it fails on one it throws on all.
   * Each rank runs `prepare` before it touches any page, and no rank returns before all have run
   * it. The mapping ends when the segment is collected.
   */
  static create(
    comm: CollComm,
    layout: Layout,
    prepare?: (segment: SharedSegment) => void,
  ): SharedSegment {
    const bytes = roundUpToPages(Math.max(layout.bytes, 1));
    const shared = attachTogether(comm, bytes, (memory) => {
      const segment = new SharedSegment(comm, memory);
      prepare?.(segment);
      for (const flags of layout.generationFlags) {
        for (let index = 0; index < flags.count; index++) {
          segment.flags.store(flags.at(comm.rank, index), FIRST_GENERATION);
        }
      }
      return segment;
    });
    comm.services.counters.counter('coll_shared_bytes_mapped').add(bytes);
    return shared;
  }

  /** Copies from `source` into the segment. */
  write(at: number, source: TypedArray, offset: number, bytes: number): void {
    if ((at & 7) === 0) this.region.write(at, source, offset, bytes);
    else copyBytes(this.region.bytes, at, source, offset, bytes);
    this.bytesCopied.add(bytes);
  }

  /** Copies from the segment into `target`. */
  read(at: number, target: TypedArray, offset: number, bytes: number): void {
    if ((at & 7) === 0) this.region.read(at, target, offset, bytes);
    else copyBytes(target, offset, this.region.bytes, at, bytes);
    this.bytesCopied.add(bytes);
  }

  /** @internal As `read`, with stores that bypass the cache. Only x64 has them. */
  stream(at: number, target: TypedArray, offset: number, bytes: number): void {
    native().stream(target, offset, this.region.bytes, at, bytes);
    this.bytesCopied.add(bytes);
  }

  /** Copies within the segment. */
  move(to: number, from: number, bytes: number): void {
    this.region.bytes.copyWithin(to, from, from + bytes);
    this.bytesCopied.add(bytes);
  }

  /** Gives this rank the pages of a range, by being the first to write to them. For `prepare`. */
  touch(at: number, bytes: number): void {
    const page = roundUpToPages(1);
    for (let offset = 0; offset < bytes; offset += page) this.region.bytes[at + offset] = 0;
  }

  /** The whole segment as an operand of `combineRange`, in the view that is quickest for `model`. */
  operandFor(model: TypedArray): TypedArray {
    return typeNameOf(model) === 'Float64Array' ? this.region.doubles : this.region.words;
  }
}
