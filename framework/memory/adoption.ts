import type { Counter, Counters } from '../base/counters.js';
import { byteOffsetOf, type TypedArray } from '../base/views.js';
import { native, type PinsAddon } from '../native/binding.js';
import { AdoptedBuffer, type Range } from './adopted-buffer.js';
import { Export, STAND_IN_BASE } from './export.js';
import { spareAddressSpace } from './mapping-budget.js';
import type { Segment } from './segment.js';

const enum Limit {
  /** Each costs up to three of the 65,530 mappings that Linux allows a process. */
  Ranges = 4096,
  TrackedOffsets = 1024,
  ExportsBetweenSweeps = 2048,
  SweepMilliseconds = 1000,
}

/** How much a buffer has been used, in bytes. */
class Usage {
  adopted: AdoptedBuffer | undefined = undefined;
  refused = false;
  private total = 0;
  private byOffset: Map<number, number> | undefined = undefined;

  /** Counts a use, and returns how many times over these bytes have now been moved. */
  count(offset: number, bytes: number, bufferBytes: number): number {
    this.total += bytes;
    if (bytes === bufferBytes) return this.total / bytes;
    const byOffset = (this.byOffset ??= new Map<number, number>());
    if (byOffset.size >= Limit.TrackedOffsets) byOffset.clear();
    const moved = (byOffset.get(offset) ?? 0) + bytes;
    byOffset.set(offset, moved);
    return Math.max(moved / bytes, this.total / bufferBytes);
  }
}

/**
 * XPMEM's export without the kernel module. The pages of an ordinary array are written to a file,
 * which is then mapped over the same addresses: nothing changes for the program, and peers can map
 * the array. That costs as much as dozens of transfers save, so only a reused array is adopted.
 * docs/memory.md has the conditions under which it is safe.
 */
export class Adoption {
  private readonly usages = new WeakMap<ArrayBuffer, Usage>();
  /** By address, which a buffer keeps when it is transferred. */
  private readonly adopted = new Map<number, AdoptedBuffer>();
  private readonly smallest = 2 * native().pageSize();
  private readonly adoptions: Counter;
  private readonly releases: Counter;
  private readonly bytesStaged: Counter;
  private generation = 0;
  private untilSweep: number = Limit.ExportsBetweenSweeps;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly file: Segment,
    private readonly addon: PinsAddon,
    private readonly afterUses: number,
    counters: Counters,
  ) {
    this.adoptions = counters.counter('memory_adoptions');
    this.releases = counters.counter('memory_adoptions_released');
    this.bytesStaged = counters.counter('memory_ragged_bytes');
  }

  /** Exports the first `bytes` of an array that has been adopted. */
  find(array: TypedArray, buffer: ArrayBuffer, bytes: number): Export | undefined {
    const adopted = this.usages.get(buffer)?.adopted;
    if (adopted === undefined) return undefined;
    const offset = byteOffsetOf(array);
    const range = adopted.rangeFor(offset, offset + bytes);
    return range && this.exportOf(array, offset, adopted, range);
  }

  /** Counts a use of an array that `find` does not know, and adopts it if that has now paid. */
  use(
    array: TypedArray,
    buffer: ArrayBuffer,
    bytes: number,
    afterUses: number = this.afterUses,
  ): Export | undefined {
    if (bytes < this.smallest) return undefined;
    let usage = this.usages.get(buffer);
    if (usage === undefined) this.usages.set(buffer, (usage = new Usage()));
    if (usage.refused) return undefined;
    const offset = byteOffsetOf(array);
    if (usage.count(offset, bytes, buffer.byteLength) < afterUses) return undefined;
    // What a peer or a device wrote between the copy and the remapping would be lost.
    if (this.addon.isBeingWritten(array)) return undefined;
    usage.refused = !this.adopt(usage, buffer, offset, bytes);
    return this.find(array, buffer, bytes);
  }

  /** Lets go of the buffers that the program has dropped. */
  sweep(): void {
    this.untilSweep = Limit.ExportsBetweenSweeps;
    const dropped = [...this.adopted.values()].filter((buffer) => buffer.isUnreachable);
    if (dropped.length === 0) return;
    for (const { address } of dropped) this.adopted.delete(address);
    const kept = [...this.adopted.values()];
    const edges = new Set(kept.flatMap(({ firstPage, lastPage }) => [firstPage, lastPage]));
    for (const buffer of dropped) buffer.release((page) => edges.has(page));
    this.releases.add(dropped.length);
  }

  private exportOf(array: TypedArray, offset: number, buffer: AdoptedBuffer, range: Range): Export {
    if (--this.untilSweep === 0) this.sweep();
    const address = buffer.address + offset;
    return new Export(buffer.generation, address, array, {
      headEnd: range.from - offset,
      tailStart: range.to - offset,
      standIn: buffer.standIn,
      at: address - buffer.firstPage,
      bytesStaged: this.bytesStaged,
    });
  }

  private adopt(usage: Usage, buffer: ArrayBuffer, offset: number, bytes: number): boolean {
    this.sweep();
    const ranges = [...this.adopted.values()].reduce((sum, one) => sum + one.ranges.length + 1, 0);
    if (ranges >= 2 * Limit.Ranges) return false;
    try {
      usage.adopted ??= this.recordFor(buffer);
      if (!usage.adopted?.share(offset, offset + bytes)) return false;
    } catch {
      // Out of descriptors or mappings. The array still travels, by another transport.
      return false;
    }
    this.adoptions.add(1);
    return true;
  }

  private recordFor(buffer: ArrayBuffer): AdoptedBuffer | undefined {
    const whole = new Uint8Array(buffer);
    if (!this.addon.canAdopt(whole)) return undefined;
    const address = native().addressOf(whole);
    if (address + whole.length > STAND_IN_BASE) return undefined;
    const known = this.adopted.get(address);
    if (known !== undefined) return known.bytes === whole.length ? known : undefined;
    // Each is mapped a second time, for the stand-ins of its ends.
    const mapped = [...this.adopted.values()].reduce((sum, one) => sum + one.bytes, whole.length);
    if (mapped > spareAddressSpace()) return undefined;

    const adopted = new AdoptedBuffer(whole, address, ++this.generation, this.file, this.addon);
    this.adopted.set(address, adopted);
    this.timer ??= setInterval(() => this.sweep(), Limit.SweepMilliseconds).unref();
    return adopted;
  }
}
