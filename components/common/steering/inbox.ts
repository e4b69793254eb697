import type { Region } from '../../../framework/memory/region.js';
import { readAnnouncement, readNumbers } from '../engine/announcement.js';
import { Frame, joinWords } from '../engine/frames.js';
import { Inbox } from '../engine/inbox.js';
import { PutBatch } from '../engine/put-batch.js';
import { Packet } from './packets.js';
import type { SteeredPair } from './pair.js';
import { SteeredReceive } from './receive.js';
import type { LinkUser } from './rider-link.js';

function isEnvelope(kind: Frame): boolean {
  return (
    kind === Frame.Eager ||
    kind === Frame.ReadyToSend ||
    kind === Frame.Pushed ||
    kind === Frame.Placed
  );
}

/** Hands each protocol piece its fragments and packets, and leaves the rest to the plain inbox. */
export class SteeredInbox extends Inbox implements LinkUser {
  constructor(private readonly pair: SteeredPair) {
    super(pair.engine, pair.peer);
  }

  override onDisconnect(reason: string): void {
    super.onDisconnect(reason);
    this.letGo();
  }

  onSent(kind: Frame, a: number, b: number): void {
    const { pair } = this;
    if (isEnvelope(kind)) pair.readyTable.onMessage(a, b);
    if (pair.link.riders.length === 0) pair.announced.onReleased();
  }

  override onFragment(
    kind: Frame,
    a: number,
    b: number,
    c: number,
    region: Region,
    at: number,
    bytes: number,
  ): void {
    const { peer, pair } = this;
    if (isEnvelope(kind)) pair.readyReceives.seen = (pair.readyReceives.seen + 1) | 0;
    switch (kind) {
      case Frame.Carrier: {
        const start = pair.link.unload(region, at);
        return this.onFragment(region.words[at >> 2], a, b, c, region, start, at + bytes - start);
      }
      case Frame.ReadyToSend: {
        const message = pair.announced.describe(readAnnouncement(region, at, bytes));
        pair.engine.steering.onAnnounced?.(pair, message.bytes, message.note);
        return this.engine.onAnnouncement(peer, a, b, c, message);
      }
      case Frame.ClearToSend: {
        const message = pair.staged.get(a);
        if (message === undefined) break;
        return message.serve(new PutBatch(peer.outbound.get(a), peer, b, c, region, at, bytes));
      }
      case Frame.Packet:
        return this.onPacket(a, readNumbers(region, at, bytes >> 3));
      case Frame.MailboxData:
        return pair.mailboxes.onData(a, joinWords(b, c), region, at, bytes);
      case Frame.Pushed:
        return this.onPushed(a, b, c, readNumbers(region, at, bytes >> 3));
      case Frame.Placed:
        return this.onPlaced(b, c, readNumbers(region, at, bytes >> 3));
      case Frame.Closing:
        this.letGo();
    }
    super.onFragment(kind, a, b, c, region, at, bytes);
  }

  onPacket(kind: Packet, values: readonly number[]): void {
    const { pair } = this;
    switch (kind) {
      case Packet.Nothing:
        return;
      case Packet.Note:
        return pair.announced.onNote(values);
      case Packet.Staged:
        return pair.announced.onStaged(values);
      case Packet.Release:
        return this.peer.outbound.get(values[0]).account(values[1]);
      case Packet.ReadyToReceive:
        return pair.readyTable.onReady(values);
      case Packet.Lend:
        return pair.borrowed.onLent(values);
      case Packet.Emptied:
        return pair.borrowed.onEmptied(values[0]);
      case Packet.Recall:
        return pair.borrowed.giveUp(values[0]);
      case Packet.Surrender:
        return pair.mailboxes.onSurrender(values[0]);
      default:
        return pair.engine.steering.onPacket?.(pair, kind - Packet.Component, values);
    }
  }

  private onPushed(context: number, tag: number, source: number, fields: number[]): void {
    const [mailbox, bytes, wasPut] = fields;
    this.pair.mailboxes.onFilled(mailbox, bytes, wasPut === 1);
    const message = this.pair.announced.describePushed(mailbox, bytes);
    this.engine.onAnnouncement(this.peer, context, tag, source, message);
  }

  private onPlaced(tag: number, source: number, [slot, bytes]: number[]): void {
    const { pair } = this;
    const receive = pair.readyReceives.onPlaced(slot, bytes);
    const note = pair.announced.takeNote();
    if (receive instanceof SteeredReceive) receive.onMatched(pair, bytes, note);
    receive.onPlaced(source, tag, bytes);
  }

  /** The peer sends no more messages, and waits for all that this rank holds of its memory. */
  private letGo(): void {
    const { pair } = this;
    pair.mailboxes.onSenderEnded();
    pair.readyReceives.withdrawAll();
    pair.borrowed.giveUp();
    pair.announced.releaseNow();
  }
}
