// One end of the ring of native/rings/ring.h, in JavaScript. It has the same layout, and none of the
// devices that need a CPU's own instructions.
import type { TypedArray } from '../base/views.js';
import { loadAcquire, storeRelease } from '../memory/ordering.js';
import { CACHE_LINE_BYTES, Region } from '../memory/region.js';
import { Doorbell } from '../progress/doorbell.js';

/** Words of the reader's position, and then of a cell. */
const enum Position {
  Cells,
  Data,
  Bytes = 128,
}

export const enum Cell {
  Stamp,
  Bytes,
  Kind,
  A,
  B,
  C,
  Payload,
  Words = 16,
}

const INLINE_BYTES = 40;
const CELL_STRIDE = 67;
const [STAMP_MASK, WRITTEN] = [0xffff, 0x10000];

export class PortableRing {
  readonly region: Region;
  readonly words: Int32Array;
  /** The word at which the next cell begins. */
  cell = Position.Bytes >> 2;
  private readonly otherEnd: Doorbell;
  private readonly dataStart: number;
  // All four wrap. The known ones are as the writer last saw them, or the reader last published them.
  private cellsPassed = 0;
  private dataPassed = 0;
  private cellsKnown = 0;
  private dataKnown = 0;

  constructor(
    memory: Uint8Array,
    doorbell: Int32Array,
    private readonly cells: number,
    readonly dataBytes: number,
  ) {
    this.region = new Region(memory.buffer as ArrayBuffer);
    this.words = this.region.words;
    this.otherEnd = new Doorbell(doorbell.buffer as ArrayBuffer);
    this.dataStart = Position.Bytes + cells * CACHE_LINE_BYTES;
  }

  /** Returns false if there is no room. The reader then rings once there is. */
  send(
    kind: number,
    a: number,
    b: number,
    c: number,
    payload: TypedArray,
    offset: number,
    bytes: number,
  ): boolean {
    const { words, cell } = this;
    const stride = this.strideOf(bytes);
    if (!this.hasRoom(stride)) {
      this.cellsKnown = loadAcquire(words, Position.Cells);
      this.dataKnown = loadAcquire(words, Position.Data);
      if (!this.hasRoom(stride)) return false;
    }
    this.region.write(this.placeOf(bytes), payload, offset, bytes);
    words[cell + Cell.Bytes] = bytes;
    words[cell + Cell.Kind] = kind;
    words[cell + Cell.A] = a;
    words[cell + Cell.B] = b;
    words[cell + Cell.C] = c;
    storeRelease(words, cell + Cell.Stamp, this.nextStamp());
    this.pass(bytes);
    this.otherEnd.ringAfterFence();
    return true;
  }

  /** Whether room has come since `send` found none. */
  hasMoved(): boolean {
    return loadAcquire(this.words, Position.Cells) !== this.cellsKnown;
  }

  /** Whether `cell` holds the next fragment. */
  hasFragment(): boolean {
    return loadAcquire(this.words, this.cell + Cell.Stamp) === this.nextStamp();
  }

  /** Where the next payload begins, in bytes. In the data area it starts a cache line, and never wraps. */
  placeOf(bytes: number): number {
    if (bytes <= INLINE_BYTES) return (this.cell + Cell.Payload) << 2;
    const start = this.dataPassed & (this.dataBytes - 1);
    return this.dataStart + (start + bytes <= this.dataBytes ? start : 0);
  }

  /** Moves on to the fragment after. At the reader, the passed one stays valid until `release`. */
  pass(bytes: number): void {
    this.dataPassed = (this.dataPassed + this.strideOf(bytes)) | 0;
    this.cellsPassed = (this.cellsPassed + 1) | 0;
    const index = Math.imul(this.cellsPassed, CELL_STRIDE) & (this.cells - 1);
    this.cell = (Position.Bytes >> 2) + index * Cell.Words;
  }

  /** Room goes back a quarter at a time. */
  release(): void {
    const { cellsPassed, dataPassed } = this;
    const isFew = ((cellsPassed - this.cellsKnown) | 0) * 4 < this.cells;
    if (isFew && ((dataPassed - this.dataKnown) | 0) * 4 < this.dataBytes) return;
    storeRelease(this.words, Position.Data, (this.dataKnown = dataPassed));
    storeRelease(this.words, Position.Cells, (this.cellsKnown = cellsPassed));
    this.otherEnd.ringAfterFence();
  }

  private nextStamp(): number {
    return (this.cellsPassed & STAMP_MASK) | WRITTEN;
  }

  private strideOf(bytes: number): number {
    if (bytes <= INLINE_BYTES) return 0;
    const rounded = (bytes + CACHE_LINE_BYTES - 1) & -CACHE_LINE_BYTES;
    const untilEnd = this.dataBytes - (this.dataPassed & (this.dataBytes - 1));
    return rounded <= untilEnd ? rounded : untilEnd + rounded;
  }

  private hasRoom(stride: number): boolean {
    return (
      ((this.cellsPassed - this.cellsKnown) | 0) < this.cells &&
      ((this.dataPassed - this.dataKnown) | 0) + stride <= this.dataBytes
    );
  }
}
