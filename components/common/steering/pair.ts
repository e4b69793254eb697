import type { Region } from '../../../framework/memory/region.js';
import type { Progress } from '../../../framework/progress/progress.js';
import { readAnnouncement } from '../engine/announcement.js';
import { Frame, joinWords } from '../engine/frames.js';
import type { Peer } from '../engine/peer.js';
import { PutBatch } from '../engine/put-batch.js';
import { AnnouncedMessages } from './announced-messages.js';
import { BorrowedMailboxes } from './borrowed-mailboxes.js';
import type { BufferPools } from './buffer-pools.js';
import type { Pair } from './contract.js';
import type { SteeredEngine } from './engine.js';
import { LentMailboxes } from './lent-mailboxes.js';
import { Packet } from './packets.js';
import { ReadyReceives } from './ready-receives.js';
import { ReadyTable } from './ready-table.js';
import { type LinkUser, readNumbers, type RiderLink } from './rider-link.js';
import type { StagedMessage } from './staged-message.js';

function isEnvelope(kind: Frame): boolean {
  return (
    kind === Frame.Eager ||
    kind === Frame.ReadyToSend ||
    kind === Frame.Pushed ||
    kind === Frame.Placed
  );
}

/** Stands between a `Peer` and its link, and hands each protocol piece its fragments and packets. */
export class SteeredPair implements Pair, LinkUser {
  readonly rank: number;
  readonly isLocal: boolean;
  readonly progress: Progress;
  readonly pools: BufferPools;
  // As the sender.
  readonly borrowed = new BorrowedMailboxes(this);
  readonly readyTable = new ReadyTable(this);
  readonly staged = new Map<number, StagedMessage>();
  // As the receiver.
  readonly mailboxes = new LentMailboxes(this);
  readonly readyReceives = new ReadyReceives(this);
  readonly announced = new AnnouncedMessages(this);

  constructor(
    readonly engine: SteeredEngine,
    readonly peer: Peer,
    readonly link: RiderLink,
  ) {
    this.rank = peer.worldRank;
    this.isLocal = engine.services.job.isLocal(this.rank);
    this.progress = engine.services.progress;
    this.pools = engine.pools;
    link.user = this;
  }

  send(kind: Packet, values: readonly number[] = []): void {
    this.peer.outbox.control(Frame.Packet, kind, 0, 0, Float64Array.from(values));
  }

  tell(kind: number, values?: readonly number[]): void {
    this.send(Packet.Component + kind, values);
  }

  tellLater(kind: number, values: readonly number[]): void {
    this.link.riders.push({ kind: Packet.Component + kind, values });
  }

  giveUpMailboxes(capacity: number): void {
    this.borrowed.giveUp(capacity);
  }

  onBacklog(exists: boolean): void {
    this.peer.onBacklog(exists);
  }

  onDisconnect(reason: string): void {
    this.peer.onDisconnect(reason);
    this.onClosing();
  }

  onSent(kind: Frame, a: number, b: number): void {
    if (isEnvelope(kind)) this.readyTable.onMessage(a, b);
    if (this.link.riders.length === 0) this.announced.onReleased();
  }

  onFragment(
    kind: Frame,
    a: number,
    b: number,
    c: number,
    region: Region,
    at: number,
    bytes: number,
  ): void {
    const { peer, readyReceives } = this;
    if (isEnvelope(kind)) readyReceives.seen = (readyReceives.seen + 1) | 0;
    switch (kind) {
      case Frame.ReadyToSend: {
        const message = this.announced.describe(readAnnouncement(region, at, bytes));
        this.engine.steering.onAnnounced?.(this, message.bytes, message.note);
        return this.engine.onAnnouncement(peer, a, b, c, message);
      }
      case Frame.ClearToSend: {
        const message = this.staged.get(a);
        if (message === undefined) break;
        return message.serve(new PutBatch(peer.outbound.get(a), peer, b, c, region, at, bytes));
      }
      case Frame.Packet:
        return this.onPacket(a, readNumbers(region, at, bytes >> 3));
      case Frame.MailboxData:
        return this.mailboxes.onData(a, joinWords(b, c), region, at, bytes);
      case Frame.Pushed:
        return this.onPushed(a, b, c, readNumbers(region, at, bytes >> 3));
      case Frame.Placed:
        return this.onPlaced(b, c, readNumbers(region, at, bytes >> 3));
      case Frame.Closing:
        this.onClosing();
    }
    peer.onFragment(kind, a, b, c, region, at, bytes);
  }

  onPacket(kind: Packet, values: readonly number[]): void {
    switch (kind) {
      case Packet.Nothing:
        return;
      case Packet.Note:
        return this.announced.onNote(values);
      case Packet.Staged:
        return this.announced.onStaged(values);
      case Packet.Release:
        return this.peer.outbound.get(values[0]).account(values[1]);
      case Packet.ReadyToReceive:
        return this.readyTable.onReady(values);
      case Packet.Lend:
        return this.borrowed.onLent(values);
      case Packet.Emptied:
        return this.borrowed.onEmptied(values[0]);
      case Packet.Recall:
        return this.borrowed.giveUp(values[0]);
      case Packet.Surrender:
        return this.mailboxes.onSurrender(values[0]);
      default:
        return this.engine.steering.onPacket?.(this, kind - Packet.Component, values);
    }
  }

  private onPushed(context: number, tag: number, source: number, fields: number[]): void {
    const [mailbox, bytes, wasPut] = fields;
    this.mailboxes.onFilled(mailbox, bytes, wasPut === 1);
    const message = this.announced.describePushed(mailbox, bytes);
    this.engine.onAnnouncement(this.peer, context, tag, source, message);
  }

  private onPlaced(tag: number, source: number, [slot, bytes]: number[]): void {
    const receive = this.readyReceives.onPlaced(slot, bytes);
    receive.onMatched(this, bytes, this.announced.takeNote());
    receive.onPlaced(source, tag, bytes);
  }

  /** The peer sends no more messages, and waits for all that this rank holds of its memory. */
  private onClosing(): void {
    this.mailboxes.onSenderEnded();
    this.readyReceives.withdrawAll();
    this.borrowed.giveUp();
    this.announced.releaseNow();
  }
}
