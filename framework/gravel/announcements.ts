import { MpiError } from '../base/errors.js';
import { bufferOf, byteLengthOf, byteOffsetOf, type TypedArray } from '../base/views.js';
import { Pending, type WaitDescription } from '../progress/pending.js';
import type { Poller } from '../progress/progress.js';
import { Fin } from './entries.js';
import type { Ledger } from './ledger.js';
import type { Peers } from './peers.js';
import type { PlacedArray } from '../memory/placed-array.js';
import type { Registration } from './registry.js';

const AWAITED = 'finishing with the buffer that this rank announced';

/** A buffer that a peer may write or read until its FIN comes. */
export class Announcement extends Pending {
  /** As the FIN reports. */
  bytesMoved = 0;
  hasFin = false;
  /** The messages that move parts of it for a peer on another node. Its FIN may overtake them. */
  transfers = 0;
  private readonly bytes: number;

  constructor(
    private readonly owner: Announcements,
    readonly id: number,
    readonly peer: number,
    private readonly array: TypedArray,
    /** For a peer on this node. */
    private readonly placed: PlacedArray | undefined,
    private readonly registration: Registration,
  ) {
    super();
    this.bytes = byteLengthOf(array);
    registration.announcements++;
  }

  /** Undefined if the array has been lost. */
  range(at: number, bytes: number): Uint8Array | undefined {
    const { array } = this;
    if (at + bytes > byteLengthOf(array) || bytes === 0) return undefined;
    return new Uint8Array(bufferOf(array), byteOffsetOf(array) + at, bytes);
  }

  include(transfer: Pending): void {
    this.transfers++;
    transfer.whenDone(() => {
      this.transfers--;
      if (!this.done) this.error ??= transfer.error;
    });
  }

  obstacle(blocked: boolean): MpiError | undefined {
    const obstacle = this.owner.peers.obstacle(this.peer, AWAITED, blocked);
    // The peer may have finished just before it ended.
    this.owner.poll();
    return this.done || this.hasFin ? undefined : obstacle;
  }

  override describe(): WaitDescription {
    return { what: 'an announced buffer', peer: this.owner.peers.worldRanks[this.peer] };
  }

  end(error?: MpiError): void {
    this.registration.announcements--;
    this.placed?.release();
    this.error = error ?? this.lossOfArray() ?? this.error;
    this.finish();
  }

  private lossOfArray(): MpiError | undefined {
    if (byteLengthOf(this.array) === this.bytes) return undefined;
    const problem = 'the buffer was transferred or detached while it was announced';
    return new MpiError('ERR_BUFFER', { problem });
  }
}

/** This rank's unfinished announcements. While there are any, the progress loop reads its FINs. */
export class Announcements implements Poller {
  private readonly open = new Map<number, Announcement>();
  private nextId = 0;

  constructor(
    readonly peers: Peers,
    private readonly fins: Ledger,
  ) {}

  get(id: number): Announcement | undefined {
    return this.open.get(id);
  }

  add(
    peer: number,
    array: TypedArray,
    placed: PlacedArray | undefined,
    registration: Registration,
  ): Announcement {
    // Reading the FINs now is what bounds their ledger.
    this.poll();
    const announcement = new Announcement(this, this.nextId++, peer, array, placed, registration);
    if (this.open.size === 0) this.peers.runtime.progress.add(this);
    this.open.set(announcement.id, announcement);
    return announcement;
  }

  poll(): boolean {
    const before = this.open.size;
    this.readFins();
    for (const announcement of this.open.values()) {
      const { peer } = announcement;
      const hasClosed = this.peers.hasClosed(peer);
      if (hasClosed) this.readFins();
      if (announcement.transfers > 0) continue;
      if (announcement.hasFin) this.end(announcement);
      else if (hasClosed) this.end(announcement, this.peers.goneError(peer, AWAITED));
    }
    return this.open.size < before;
  }

  abandon(error: MpiError): void {
    // Not `poll`, which would blame a peer that has only closed in answer to this rank.
    this.readFins();
    for (const announcement of this.open.values()) {
      const isFinished = announcement.hasFin && announcement.transfers === 0;
      this.end(announcement, isFinished ? undefined : error);
    }
  }

  private readFins(): void {
    for (let fin; (fin = this.fins.take(anyEntry));) {
      const announcement = this.open.get(fin.fields[Fin.Id])!;
      announcement.bytesMoved = fin.fields[Fin.Bytes];
      announcement.hasFin = true;
    }
  }

  private end(announcement: Announcement, error?: MpiError): void {
    this.open.delete(announcement.id);
    if (this.open.size === 0) this.peers.runtime.progress.remove(this);
    announcement.end(error);
  }
}

const anyEntry = (): boolean => true;
