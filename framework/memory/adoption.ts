import type { Counter, Counters } from '../base/counters.js';
import { bufferOf, byteOffsetOf, type TypedArray } from '../base/views.js';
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
  /** About a millisecond's work. */
  StepBytes = 512 * 1024,
  /** A longer step then takes about twice as long as the transfer itself. */
  MostSteps = 8,
  /** What is used again only after so many other bytes has left the caches, and gains nothing. */
  MostBytesBetweenUses = 32 * 2 ** 20,
}

/**
 * How a caller wants a use to count. `warily` adopts only a part that is used again soon, a step at
 * each use. `promptly` waits for no reuse, unless the user has said how long to wait.
 */
export type Adopting = 'promptly' | 'warily' | 'never';

interface Run {
  uses: number;
  /** The buffer's `total` after the last of them. */
  total: number;
}

/** How much a buffer has been used, in bytes. */
class Usage {
  adopted: AdoptedBuffer | undefined = undefined;
  refused = false;
  private total = 0;
  private runs: Map<number, Run> | undefined = undefined;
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

  /** Counts a use, and returns how many have come in quick succession at this offset. */
  countRun(offset: number, bytes: number): number {
    const runs = (this.runs ??= new Map<number, Run>());
    const last = runs.get(offset);
    const goesOn = last !== undefined && this.total - last.total <= Limit.MostBytesBetweenUses;
    const uses = goesOn ? last.uses + 1 : 1;
    if (runs.size >= Limit.TrackedOffsets) runs.clear();
    runs.set(offset, { uses, total: (this.total += bytes) });
    return uses;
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
    const usage = this.usageOf(buffer, bytes);
    if (usage === undefined) return undefined;
    const uses = usage.count(byteOffsetOf(array), bytes, buffer.byteLength);
    return uses < afterUses ? undefined : this.adopt(usage, array, bytes, bytes);
  }

  useWarily(array: TypedArray, buffer: ArrayBuffer, bytes: number): Export | undefined {
    const usage = this.usageOf(buffer, bytes);
    if (usage === undefined) return undefined;
    const uses = usage.countRun(byteOffsetOf(array), bytes);
    const steps = this.afterUses === 1 ? Infinity : uses - this.afterUses + 1;
    if (steps < 1) return undefined;
    const stepBytes = Math.max(Limit.StepBytes, Math.ceil(bytes / Limit.MostSteps));
    return this.adopt(usage, array, bytes, Math.min(bytes, steps * stepBytes));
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

  /** Returns nothing for what is never adopted. */
  private usageOf(buffer: ArrayBuffer, bytes: number): Usage | undefined {
    if (bytes < this.smallest) return undefined;
    let usage = this.usages.get(buffer);
    if (usage === undefined) this.usages.set(buffer, (usage = new Usage()));
    return usage.refused ? undefined : usage;
  }

  /** Adopts the first `part` of the `bytes`, and exports the array if that was enough. */
  private adopt(usage: Usage, array: TypedArray, bytes: number, part: number): Export | undefined {
    // What a peer or a device wrote between the copy and the remapping would be lost.
    if (this.addon.isBeingWritten(array)) return undefined;
    const buffer = bufferOf(array);
    usage.refused = !this.share(usage, buffer, byteOffsetOf(array), part);
    const exported = this.find(array, buffer, bytes);
    if (exported !== undefined) this.adoptions.add(1);
    return exported;
  }

  private share(usage: Usage, buffer: ArrayBuffer, offset: number, bytes: number): boolean {
    this.sweep();
    const ranges = [...this.adopted.values()].reduce((sum, one) => sum + one.ranges.length + 1, 0);
    if (ranges >= 2 * Limit.Ranges) return false;
    try {
      usage.adopted ??= this.recordFor(buffer);
      return usage.adopted?.share(offset, offset + bytes) ?? false;
    } catch {
      // Out of descriptors or mappings. The array still travels, by another transport.
      return false;
    }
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
