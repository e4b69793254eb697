import { readFileSync } from 'node:fs';
import { roundUp } from '../base/views.js';
import { native, type PinsAddon, type Window } from '../native/binding.js';
import type { Segment } from './segment.js';

/** Byte offsets in a buffer. */
export interface Range {
  readonly from: number;
  readonly to: number;
}

const PRIVATE_ANONYMOUS = /^([\da-f]+)-([\da-f]+) rw-p \S+ 00:00 0 /gm;

/** A `malloc` that is put in place of the usual one may take its memory from a file. */
function isPrivateMemory(start: number, end: number): boolean {
  let reached = start;
  for (const [, from, to] of readFileSync('/proc/self/maps', 'latin1').matchAll(
    PRIVATE_ANONYMOUS,
  )) {
    if (parseInt(from, 16) <= reached) reached = Math.max(reached, parseInt(to, 16));
  }
  return reached >= end;
}

/** An ordinary buffer, some of whose pages have been moved into this rank's shared file. */
export class AdoptedBuffer {
  /** Maps the whole buffer's place in the file, from the start of its first page. */
  readonly standIn: Window;
  readonly firstPage: number;
  readonly lastPage: number;
  /** In order, and never touching. */
  ranges: readonly Range[] = [];
  private readonly pageBytes = native().pageSize();
  private readonly slot: number;

  constructor(
    whole: Uint8Array,
    readonly address: number,
    readonly generation: number,
    private readonly file: Segment,
    private readonly addon: PinsAddon,
    readonly bytes: number = whole.length,
  ) {
    const { pageBytes } = this;
    this.firstPage = address - (address % pageBytes);
    this.lastPage = roundUp(address + bytes, pageBytes) - pageBytes;
    this.standIn = file.window(this.firstPage, this.lastPage + pageBytes - this.firstPage, false);
    this.slot = addon.hold(whole, false);
  }

  get isUnreachable(): boolean {
    return this.addon.isLastHolder(this.slot);
  }

  /** The shared range that leaves less than a page over at each end of these bytes. */
  rangeFor(from: number, to: number): Range | undefined {
    const { ranges, pageBytes } = this;
    for (let index = 0; index < ranges.length; index++) {
      const range = ranges[index];
      if (range.from - from < pageBytes && to - range.to < pageBytes) return range;
    }
    return undefined;
  }

  /**
   * Shares the pages that lie wholly in these bytes, and no others: another thread may be writing
   * beside them. Returns whether it could.
   */
  share(from: number, to: number): boolean {
    const { address, pageBytes } = this;
    const end = to - ((address + to) % pageBytes);
    let next = roundUp(address + from, pageBytes) - address;
    for (const shared of [...this.ranges, { from: end, to: end }]) {
      const gapEnd = Math.min(shared.from, end);
      if (next < gapEnd && !this.shareGap(next, gapEnd)) return false;
      next = Math.max(next, shared.to);
    }
    return true;
  }

  /** Gives the allocator its private pages back, and the system those of the file. */
  release(isPageInUse: (page: number) => boolean): void {
    this.addon.unpin(this.slot);
    native().closeWindow(this.standIn);
    // The first and last page may hold the stand-ins of a neighbour's ends.
    const { firstPage, lastPage, pageBytes } = this;
    const start = isPageInUse(firstPage) ? firstPage + pageBytes : firstPage;
    const end = isPageInUse(lastPage) ? lastPage : lastPage + pageBytes;
    if (start < end) native().discardRange(this.file.fd, start, end - start);
  }

  private shareGap(from: number, end: number): boolean {
    if (!isPrivateMemory(this.address + from, this.address + end)) return false;
    const to = this.addon.adopt(this.slot, this.file.fd, from, end);
    if (to === from) return false;
    const before = this.ranges.find((range) => range.to === from);
    const after = this.ranges.find((range) => range.from === to);
    const others = this.ranges.filter((range) => range !== before && range !== after);
    const joined = { from: before?.from ?? from, to: after?.to ?? to };
    this.ranges = [...others, joined].sort((a, b) => a.from - b.from);
    return to === end;
  }
}
