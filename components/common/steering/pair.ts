import type { PutBatch } from '../engine/put-batch.js';
import { AnnouncedMessages } from './announced-messages.js';
import { BorrowedMailboxes } from './borrowed-mailboxes.js';
import type { Pair } from './contract.js';
import { LentMailboxes } from './lent-mailboxes.js';
import { Packet } from './packets.js';
import { PairBase } from './pair-base.js';
import { ReadyReceives } from './ready-receives.js';
import { ReadyTable } from './ready-table.js';

/** The protocol pieces that this rank keeps for one peer. */
export class SteeredPair extends PairBase implements Pair {
  readonly pools = this.engine.pools;
  // As the sender.
  readonly borrowed = new BorrowedMailboxes(this);
  readonly readyTable = new ReadyTable(this);
  /** By send id, the messages that answer a clear-to-send themselves. */
  readonly staged = new Map<number, { serve(request: PutBatch): void }>();
  // As the receiver.
  readonly mailboxes = new LentMailboxes(this);
  readonly readyReceives = new ReadyReceives(this);
  readonly announced = new AnnouncedMessages(this);

  tell(kind: number, values?: readonly number[]): void {
    this.send(Packet.Component + kind, values);
  }

  tellLater(kind: number, values: readonly number[]): void {
    this.link.riders.push({ kind: Packet.Component + kind, values });
  }

  giveUpMailboxes(capacity: number): void {
    this.borrowed.giveUp(capacity);
  }
}
