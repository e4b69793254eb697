import type { Reach } from '../engine/announcement.js';
import { Packet } from './packets.js';
import type { PairBase } from './pair-base.js';

export interface BorrowedMailbox extends Reach {
  readonly id: number;
  readonly capacity: number;
  isEmpty: boolean;
}

/** The sender's account of the mailboxes that it has at one receiver. */
export class BorrowedMailboxes {
  private readonly byId = new Map<number, BorrowedMailbox>();

  constructor(private readonly pair: PairBase) {}

  /** Takes the smallest that fits and, among those, the first: it is the likeliest to be cached. */
  take(bytes: number): BorrowedMailbox | undefined {
    let best: BorrowedMailbox | undefined;
    for (const mailbox of this.byId.values()) {
      if (!mailbox.isEmpty || mailbox.capacity < bytes) continue;
      if (best === undefined || mailbox.capacity < best.capacity) best = mailbox;
    }
    if (best !== undefined) best.isEmpty = false;
    return best;
  }

  onLent([id, capacity, laneId, ...key]: readonly number[]): void {
    this.byId.set(id, { id, capacity, laneId, key, isEmpty: true });
    // The lender cannot end until it has the mailbox back, so this rank must keep listening.
    this.pair.progress.background.hold();
  }

  onEmptied(id: number): void {
    const mailbox = this.byId.get(id);
    if (mailbox !== undefined) mailbox.isEmpty = true;
  }

  /** Without a capacity, gives up all. The packets queue behind any message that is being pushed. */
  giveUp(capacity?: number): void {
    for (const [id, mailbox] of this.byId) {
      if (capacity !== undefined && mailbox.capacity !== capacity) continue;
      this.byId.delete(id);
      this.pair.send(Packet.Surrender, [id]);
      this.pair.progress.background.release();
    }
  }
}
