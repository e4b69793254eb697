import type { TypedArray } from '../../../framework/base/views.js';
import type { FragmentReceiver } from '../../../framework/btl/contract.js';
import { loadAcquire, storeRelease } from '../../../framework/memory/ordering.js';
import { Region } from '../../../framework/memory/region.js';
import type { Doorbell } from '../../../framework/progress/doorbell.js';

/*
 * A lock-free ring with one writer and one reader:
 *
 *   | reader's position | cell 0 | cell 1 | … | data area |
 *
 * A cell is one cache line with a stamp, the header and up to 40 bytes of payload, so a small
 * message costs one cache miss. A longer payload goes to the data area, where both ends work out
 * its place alike. Cells hold nothing else, so old payload can never pass for a stamp.
 */

/** The words of a cell. */
const enum Cell {
  Stamp,
  Kind,
  Bytes,
  A,
  B,
  C,
  PayloadOffset = 24,
  InlineBytes = 40,
  Size = 64,
}

/** The words in which the reader says how far it has come. */
const enum Position {
  Cells,
  Data,
  /** Two cache lines, because CPUs fetch them in pairs. */
  Size = 128,
}

const enum Sequence {
  /** Wraps early on purpose: every long run exercises the wrap. It exceeds any number of cells. */
  Mask = 0xffff,
  /** Keeps a stamp from looking like untouched memory. */
  Written = 0x10000,
}

export const MAX_CELLS = 16384;

/** Both are powers of two, and a fragment is at most a quarter of the data area. */
export interface RingShape {
  readonly cells: number;
  readonly dataBytes: number;
}

export function ringBytes({ cells, dataBytes }: RingShape): number {
  return Position.Size + cells * Cell.Size + dataBytes;
}

/** The arithmetic that the two ends share. */
abstract class RingEnd {
  protected readonly region: Region;
  protected readonly words: Int32Array;
  protected readonly cells: number;
  protected readonly dataBytes: number;
  private readonly dataStart: number;
  /** Fragments so far, modulo `Sequence.Mask + 1`. */
  protected sequence = 0;
  /** Data bytes so far, modulo twice the area, which tells full from empty. */
  protected dataPosition = 0;

  constructor(
    memory: ArrayBuffer,
    shape: RingShape,
    protected readonly otherEnd: Doorbell,
  ) {
    this.region = new Region(memory);
    this.words = this.region.words;
    this.cells = shape.cells;
    this.dataBytes = shape.dataBytes;
    this.dataStart = Position.Size + shape.cells * Cell.Size;
  }

  protected cellOffset(): number {
    return Position.Size + (this.sequence & (this.cells - 1)) * Cell.Size;
  }

  /** How far a payload moves the position: it starts on a cache line and never wraps. */
  protected strideOf(bytes: number): number {
    const rounded = (bytes + Cell.Size - 1) & -Cell.Size;
    const untilEnd = this.dataBytes - (this.dataPosition & (this.dataBytes - 1));
    return rounded <= untilEnd ? rounded : untilEnd + rounded;
  }

  /** Moves past the next payload and returns where it lies. */
  protected claimData(bytes: number): number {
    const start = this.dataPosition & (this.dataBytes - 1);
    this.dataPosition = (this.dataPosition + this.strideOf(bytes)) & (2 * this.dataBytes - 1);
    return this.dataStart + (start + bytes <= this.dataBytes ? start : 0);
  }

  protected cellsSince(sequence: number): number {
    return (this.sequence - sequence) & Sequence.Mask;
  }

  protected dataSince(position: number): number {
    return (this.dataPosition - position) & (2 * this.dataBytes - 1);
  }
}

export class RingWriter extends RingEnd {
  // The reader's position as last seen. It is read again only when the ring looks full.
  private readCells = 0;
  private readData = 0;

  send(
    kind: number,
    a: number,
    b: number,
    c: number,
    payload: TypedArray,
    offset: number,
    bytes: number,
  ): boolean {
    const { words } = this;
    const inline = bytes <= Cell.InlineBytes;
    const stride = inline ? 0 : this.strideOf(bytes);
    if (!this.hasRoom(stride)) {
      this.readCells = loadAcquire(words, Position.Cells);
      this.readData = loadAcquire(words, Position.Data);
      if (!this.hasRoom(stride)) return false;
    }

    const cellOffset = this.cellOffset();
    const at = inline ? cellOffset + Cell.PayloadOffset : this.claimData(bytes);
    this.region.write(at, payload, offset, bytes);
    const cell = cellOffset >> 2;
    words[cell + Cell.Kind] = kind;
    words[cell + Cell.Bytes] = bytes;
    words[cell + Cell.A] = a;
    words[cell + Cell.B] = b;
    words[cell + Cell.C] = c;
    storeRelease(words, cell + Cell.Stamp, this.sequence | Sequence.Written);
    this.sequence = (this.sequence + 1) & Sequence.Mask;
    this.otherEnd.ring();
    return true;
  }

  private hasRoom(stride: number): boolean {
    return (
      this.cellsSince(this.readCells) < this.cells &&
      this.dataSince(this.readData) + stride <= this.dataBytes
    );
  }
}

export class RingReader extends RingEnd {
  private publishedCells = 0;
  private publishedData = 0;

  constructor(
    memory: ArrayBuffer,
    shape: RingShape,
    writer: Doorbell,
    private readonly receiver: FragmentReceiver,
  ) {
    super(memory, shape, writer);
  }

  /** Delivers the next fragment, if there is one. */
  poll(): boolean {
    const cellOffset = this.cellOffset();
    const stamp = loadAcquire(this.words, (cellOffset >> 2) + Cell.Stamp);
    if (stamp !== (this.sequence | Sequence.Written)) return false;
    this.deliver(cellOffset);
    return true;
  }

  private deliver(cellOffset: number): void {
    const { words } = this;
    const cell = cellOffset >> 2;
    const bytes = words[cell + Cell.Bytes];
    const at = bytes <= Cell.InlineBytes ? cellOffset + Cell.PayloadOffset : this.claimData(bytes);
    this.sequence = (this.sequence + 1) & Sequence.Mask;
    this.receiver.onFragment(
      words[cell + Cell.Kind],
      words[cell + Cell.A],
      words[cell + Cell.B],
      words[cell + Cell.C],
      this.region,
      at,
      bytes,
    );
    // Room goes back a quarter at a time. A fragment and its padding take at most half of the
    // ring, so a writer that lacks room always has more to come.
    if (
      this.cellsSince(this.publishedCells) * 4 >= this.cells ||
      this.dataSince(this.publishedData) * 4 >= this.dataBytes
    ) {
      this.publishPosition();
    }
  }

  private publishPosition(): void {
    this.publishedCells = this.sequence;
    this.publishedData = this.dataPosition;
    storeRelease(this.words, Position.Data, this.dataPosition);
    storeRelease(this.words, Position.Cells, this.sequence);
    this.otherEnd.ring();
  }
}
