// The ends of the rings in native/rings/ring.h, as links and as a poller.
import { Fifo } from '../base/fifo.js';
import type { TypedArray } from '../base/views.js';
import { CACHE_LINE_BYTES, Region } from '../memory/region.js';
import { isPortable, native } from '../native/binding.js';
import { loadAddon } from '../native/load.js';
import { RINGS } from '../native/sources.js';
import type { Doorbell } from '../progress/doorbell.js';
import type { Poller } from '../progress/progress.js';
import type { FragmentLink, FragmentReceiver, PullListener, Tap } from './contract.js';
import { PortableLinks } from './portable-links.js';
import { Answer, type RingAddon, Stream, Word } from './ring-calls.js';

export const MAX_CELLS = 16384;

/** Both are powers of two, and a fragment is at most a quarter of the data area. */
export interface RingShape {
  readonly cells: number;
  readonly dataBytes: number;
}

export interface RingLimits extends RingShape {
  readonly eagerLimit: number;
  readonly eagerCeiling: number;
  readonly fragmentLimit: number;
}

export function ringBytes({ cells, dataBytes }: RingShape): number {
  return (2 + cells) * CACHE_LINE_BYTES + dataBytes;
}

interface Reader {
  readonly region: Region;
  readonly receiver: FragmentReceiver;
  /** They end in the order in which they began. */
  readonly pulls: Fifo<PullListener>;
}

function openLinks(): RingAddon {
  if (isPortable()) return new PortableLinks();
  return (loadAddon(RINGS) as { openLinks(): RingAddon }).openLinks();
}

/** Some rings that this thread reads, and that are polled together. */
export class Readers implements Poller {
  readonly addon = openLinks();
  readonly words = new Int32Array(this.addon.ringWords);
  private readonly readers: (Reader | undefined)[] = [];

  constructor(private readonly onFirst?: (readers: Readers) => void) {}

  open(reader: Reader, shape: RingShape, writer: Doorbell): number {
    const id = this.addon.openReader(
      reader.region.bytes,
      writer.word,
      shape.cells,
      shape.dataBytes,
    );
    if (this.readers.length === 0) this.onFirst?.(this);
    this.readers[id] = reader;
    return id;
  }

  /** Not while a fragment is being delivered. */
  close(writer: number, reader: number): void {
    this.words[Word.Ring] = writer;
    this.words[Word.A] = reader;
    this.addon.closeRings();
    this.readers[reader] = undefined;
  }

  poll(): boolean {
    return this.spin(0);
  }

  /** Delivers the next fragment, if one comes. */
  spin(microseconds: number): boolean {
    const { addon, words } = this;
    words[Word.Microseconds] = microseconds;
    addon.nextFragment();
    const id = words[Word.Ring];
    if (id < 0) return id === Answer.Moved;
    const { region, receiver, pulls } = this.readers[id]!;
    if (words[Word.Kind] === Stream.Ended) {
      const listener = pulls.first!;
      pulls.shift();
      listener.onPulled(words[Word.B] * Stream.HighWord + words[Word.C]);
      return true;
    }
    receiver.onFragment(
      words[Word.Kind],
      words[Word.A],
      words[Word.B],
      words[Word.C],
      region,
      words[Word.At],
      words[Word.Bytes],
    );
    words[Word.Ring] = id;
    addon.releaseFragment();
    return true;
  }

  /** Nothing would wake the rank for a stream that it is to give up on. */
  pollLast(): boolean {
    this.words[Word.IsLastLook] = 1;
    const hasWorked = this.spin(0);
    this.words[Word.IsLastLook] = 0;
    return hasWorked;
  }
}

/** A ring to a peer and, once it listens, the ring from it. */
export class RingLink implements FragmentLink, Tap {
  readonly eagerLimit: number;
  readonly fragmentLimit: number;
  readonly eagerCeiling: number;
  readonly tap: Tap = this;
  takenB = 0;
  private readonly addon: RingAddon;
  private readonly words: Int32Array;
  private readonly writer: number;
  private reader: number = Answer.None;
  private readonly pulls = new Fifo<PullListener>();
  private lastTicket = 0;
  private readonly unfaulted: Uint8Array[];

  constructor(
    outbound: ArrayBuffer,
    private readonly mapInbound: () => ArrayBuffer,
    private readonly limits: RingLimits,
    private readonly peer: Doorbell,
    private readonly readers: Readers,
  ) {
    const { cells, dataBytes } = limits;
    this.eagerLimit = limits.eagerLimit;
    this.eagerCeiling = limits.eagerCeiling;
    this.fragmentLimit = limits.fragmentLimit;
    this.addon = this.readers.addon;
    this.words = this.readers.words;
    this.unfaulted = [new Uint8Array(outbound)];
    this.writer = this.addon.openWriter(this.unfaulted[0], peer.word, cells, dataBytes);
  }

  listen(receiver: FragmentReceiver): void {
    const { readers, limits, peer, pulls } = this;
    const region = new Region(this.mapInbound());
    this.reader = readers.open({ region, receiver, pulls }, limits, peer);
    this.unfaulted.push(region.bytes);
  }

  prefault(): void {
    for (const ring of this.unfaulted.splice(0)) native().prefault(ring);
  }

  close(): void {
    this.readers.close(this.writer, this.reader);
  }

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
    words[Word.Ring] = this.writer;
    words[Word.Kind] = kind;
    words[Word.A] = a;
    words[Word.B] = b;
    words[Word.C] = c;
    words[Word.Bytes] = bytes;
    this.addon.sendFragment(payload, offset);
    return words[Word.Ring] !== Answer.None;
  }

  awaitRoom(microseconds: number): boolean {
    const { words } = this;
    words[Word.Ring] = this.writer;
    words[Word.Microseconds] = microseconds;
    this.addon.awaitRoom();
    return words[Word.Ring] !== Answer.None;
  }

  mayLose(source: TypedArray): boolean {
    this.words[Word.Ring] = this.writer;
    return this.addon.mayLose(source);
  }

  pull(target: TypedArray, bytes: number, mayGiveUp: boolean, listener: PullListener): number {
    this.words[Word.Ring] = this.reader;
    this.words[Word.A] = this.lastTicket = (this.lastTicket + 1) | 0;
    this.addon.startPull(target, bytes, mayGiveUp);
    this.pulls.push(listener);
    return this.lastTicket;
  }

  push(ticket: number, source: TypedArray, bytes: number): void {
    this.words[Word.Ring] = this.writer;
    this.words[Word.A] = ticket;
    this.addon.startPush(source, bytes);
  }

  stopPush(ticket: number): number {
    this.words[Word.Ring] = this.writer;
    this.words[Word.A] = ticket;
    return this.addon.stopPush();
  }

  take(kind: number, a: number, b: number, target: TypedArray, microseconds: number): number {
    const { words } = this;
    words[Word.Ring] = this.reader;
    words[Word.Kind] = kind;
    words[Word.A] = a;
    words[Word.B] = b;
    words[Word.Microseconds] = microseconds;
    this.addon.takeFragment(target);
    this.takenB = words[Word.B];
    return words[Word.Bytes];
  }
}
