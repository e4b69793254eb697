import { MpiError } from '../base/errors.js';
import { byteLengthOf } from '../base/views.js';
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

  constructor(
    private readonly owner: Announcements,
    readonly id: number,
    readonly peer: number,
    private readonly placed: PlacedArray,
    private readonly registration: Registration,
  ) {
    super();
    registration.announcements++;
  }

  obstacle(blocked: boolean): MpiError | undefined {
    const obstacle = this.owner.peers.obstacle(this.peer, AWAITED, blocked);
    // The peer may have finished just before it ended.
    this.owner.poll();
    return this.done ? undefined : obstacle;
  }

  override describe(): WaitDescription {
    return { what: 'an announced buffer', peer: this.owner.peers.worldRanks[this.peer] };
  }

  end(error?: MpiError): void {
    this.registration.announcements--;
    this.placed.release();
    this.error = error ?? this.lossOfArray();
    this.finish();
  }

  private lossOfArray(): MpiError | undefined {
    const { array, placement } = this.placed;
    if (byteLengthOf(array) === placement.bytes) return undefined;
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

  add(peer: number, placed: PlacedArray, registration: Registration): Announcement {
    // Reading the FINs now is what bounds their ledger.
    this.poll();
    const announcement = new Announcement(this, this.nextId++, peer, placed, registration);
    if (this.open.size === 0) this.peers.runtime.progress.add(this);
    this.open.set(announcement.id, announcement);
    return announcement;
  }

  poll(): boolean {
    const before = this.open.size;
    this.readFins();
    for (const announcement of this.open.values()) {
      const { peer } = announcement;
      if (!this.peers.hasClosed(peer)) continue;
      this.readFins();
      if (!announcement.done) this.end(announcement, this.peers.goneError(peer, AWAITED));
    }
    return this.open.size < before;
  }

  abandon(error: MpiError): void {
    this.readFins();
    for (const announcement of this.open.values()) this.end(announcement, error);
  }

  private readFins(): void {
    for (let fin; (fin = this.fins.take(anyEntry));) {
      const announcement = this.open.get(fin.fields[Fin.Id])!;
      announcement.bytesMoved = fin.fields[Fin.Bytes];
      this.end(announcement);
    }
  }

  private end(announcement: Announcement, error?: MpiError): void {
    this.open.delete(announcement.id);
    if (this.open.size === 0) this.peers.runtime.progress.remove(this);
    announcement.end(error);
  }
}

const anyEntry = (): boolean => true;
