import type { Counter } from '../base/counters.js';
import type { TypedArray } from '../base/views.js';
import { native, type Window } from '../native/binding.js';
import { Export, STAND_IN_BASE } from './export.js';
import type { Segment } from './segment.js';

/** Beyond this, the pages go back to the system after each use. */
const RETAINED_BYTES = 64 * 2 ** 20;
const SLOT_BYTES = 2 ** 46;

/** Exports arrays that peers cannot map, one at a time, by a copy that they can. */
export class StandIn {
  private window: Window | undefined = undefined;
  private bytes = 0;
  private readonly address: number;

  constructor(
    private readonly file: Segment,
    slot: number,
  ) {
    this.address = STAND_IN_BASE + slot * SLOT_BYTES;
  }

  exportOf(array: TypedArray, bytes: number, bytesStaged: Counter): Export {
    if (this.window === undefined || bytes > this.bytes) {
      const larger = this.file.window(this.address, bytes, true);
      if (this.window !== undefined) native().closeWindow(this.window);
      this.window = larger;
      this.bytes = bytes;
    }
    const ends = { headEnd: bytes, tailStart: bytes, standIn: this.window, at: 0, bytesStaged };
    return new Export(1, this.address, array, ends);
  }

  /** Call it when no peer uses the last export any more. */
  trim(): void {
    if (this.window === undefined || this.bytes <= RETAINED_BYTES) return;
    native().closeWindow(this.window);
    native().discardRange(this.file.fd, this.address, this.bytes);
    this.window = undefined;
  }
}
