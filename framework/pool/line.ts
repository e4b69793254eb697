import type { FragmentReceiver } from '../btl/contract.js';
import { type Readers, ringBytes, type RingLimits, RingLink } from '../btl/ring.js';
import { copyBytes } from '../memory/copy.js';
import { bytesToFill, totalLength } from '../memory/recycled.js';
import { CACHE_LINE_BYTES, type Region } from '../memory/region.js';
import { roundUpToPages, Segment } from '../memory/segment.js';
import { Doorbell } from '../progress/doorbell.js';
import { Decoder } from '../values/decoder.js';
import { partsOf } from '../values/encoded.js';
import type { Payload, Sharing } from '../values/format.js';
import type { Kind, Message } from './protocol.js';

const enum Fragment {
  Bytes = 64 * 1024,
  /** The kind of all but a message's first. */
  More = 255,
  HighWord = 2 ** 30,
}

const RING: RingLimits = {
  cells: 1024,
  dataBytes: 2 ** 20,
  fragmentLimit: Fragment.Bytes,
  eagerLimit: Fragment.Bytes,
  eagerCeiling: Fragment.Bytes,
};

const ringStride = (): number => roundUpToPages(ringBytes(RING));

/** The worker's doorbell and two more words, then a ring in each direction. */
export function createLineSegment(): Segment {
  return Segment.create(roundUpToPages(1) + 2 * ringStride());
}

/** A message that has not gone in one fragment. Its payload may be replaced by a copy meanwhile. */
interface Unsent {
  readonly kind: Kind;
  readonly number: number;
  readonly payload: Payload;
  readonly length: number;
  sent: number;
}

export interface LineEnd {
  readonly readers: Readers;
  readonly sharing: Sharing;
  /** Given at the worker's end. */
  readonly callersDoorbell?: Doorbell;
  onMessage(message: Message): void;
}

/** One end of the rings between a caller and a worker. It carries messages of any length. */
export class Line implements FragmentReceiver, Message {
  kind: Kind = 0;
  number = 0;
  length = 0;
  readonly workersDoorbell: Doorbell;
  /**
   * The number of the task that the worker may begin next. It takes a task by counting this up, and
   * the caller takes tasks back by moving it past them. So each is begun once or not at all.
   */
  readonly turn: Int32Array;
  /** The CPU on which the caller gave its last task, if that was one of many; or else -1. */
  readonly busyCpu: Int32Array;
  /** Counts up as fragments come and go. */
  bytesMoved = 0;
  private readonly link: RingLink;

  private inRing: Decoder | undefined = undefined;
  private at = 0;
  private filled = 0;
  /** For a message of several fragments: its bytes, or why there is no room for them. */
  private whole: Uint8Array | RangeError | undefined = undefined;

  private unsent: Unsent | undefined = undefined;

  constructor(
    segment: Segment,
    private readonly end: LineEnd,
  ) {
    const page = roundUpToPages(1);
    const words = segment.map(0, page);
    this.workersDoorbell = new Doorbell(words);
    this.turn = new Int32Array(words, 2 * CACHE_LINE_BYTES, 1);
    this.busyCpu = new Int32Array(words, 4 * CACHE_LINE_BYTES, 1);
    const rings = [0, 1].map((ring) => segment.map(page + ring * ringStride(), ringStride()));
    const [outbound, inbound] = end.callersDoorbell ? rings.reverse() : rings;
    const peer = end.callersDoorbell ?? this.workersDoorbell;
    this.link = new RingLink(outbound, () => inbound, RING, peer, end.readers);
    this.link.listen(this);
  }

  get isSending(): boolean {
    return this.unsent !== undefined;
  }

  get isReceiving(): boolean {
    return this.whole !== undefined;
  }

  /** Returns whether all has gone. If not, nothing more may be sent until `flush` says so. */
  send(kind: Kind, number: number, payload: Payload): boolean {
    const { bytes, from, to, attachments } = payload;
    const isShort = attachments === undefined && to - from <= Fragment.Bytes;
    if (isShort && this.link.send(kind, number, 0, to - from, bytes, from, to - from)) return true;
    this.unsent = { kind, number, payload, length: totalLength(partsOf(payload)), sent: 0 };
    return this.flush();
  }

  flush(): boolean {
    const { unsent } = this;
    if (unsent === undefined) return true;
    let start = 0;
    for (const part of partsOf(unsent.payload)) {
      // An empty message has a fragment too.
      let isDue = unsent.length === 0;
      for (; isDue || unsent.sent < start + part.length; isDue = false) {
        if (!this.sendFragment(unsent, part, unsent.sent - start)) return false;
      }
      start += part.length;
    }
    this.unsent = undefined;
    return true;
  }

  /** After `flush` has failed: whether room comes in time. */
  awaitRoom(microseconds: number): boolean {
    return this.link.awaitRoom(microseconds);
  }

  /** The other end drops what it has of the message when the next one begins. */
  abandonMessage(): void {
    this.unsent = undefined;
  }

  onFragment(
    kind: number,
    number: number,
    high: number,
    low: number,
    region: Region,
    at: number,
    bytes: number,
  ): void {
    if (kind !== Fragment.More) {
      this.kind = kind;
      this.number = number;
      this.length = high * Fragment.HighWord + low;
      this.filled = 0;
      this.at = at;
      this.whole = bytes < this.length ? roomFor(this.length) : undefined;
      this.inRing ??= new Decoder(region.bytes, false, this.end.sharing);
    }
    const { whole } = this;
    if (whole instanceof Uint8Array) copyBytes(whole, this.filled, region.bytes, at, bytes);
    this.bytesMoved += bytes;
    if ((this.filled += bytes) < this.length) return;
    this.end.onMessage(this);
    this.whole = undefined;
  }

  read(): unknown {
    const { whole, at, length } = this;
    if (whole === undefined) return this.inRing!.decode(at, at + length);
    if (whole instanceof RangeError) throw whole;
    return new Decoder(whole, true, this.end.sharing).decode(0, length);
  }

  close(): void {
    this.link.close();
  }

  private sendFragment(unsent: Unsent, part: Uint8Array, at: number): boolean {
    const { number, length, sent } = unsent;
    const kind = sent === 0 ? unsent.kind : Fragment.More;
    const [high, low] = [Math.floor(length / Fragment.HighWord), length % Fragment.HighWord];
    const bytes = Math.min(part.length - at, Fragment.Bytes);
    if (!this.link.send(kind, number, high, low, part, at, bytes)) return false;
    unsent.sent += bytes;
    this.bytesMoved += bytes;
    return true;
  }
}

function roomFor(bytes: number): Uint8Array | RangeError {
  try {
    return bytesToFill(bytes);
  } catch (error) {
    return error as RangeError;
  }
}
