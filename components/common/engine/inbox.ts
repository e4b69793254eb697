import type { MpiError } from '../../../framework/base/errors.js';
import type { FragmentReceiver } from '../../../framework/btl/contract.js';
import type { Region } from '../../../framework/memory/region.js';
import { readAnnouncement, readNumber } from './announcement.js';
import { Backlog } from './backlog.js';
import type { Engine } from './engine.js';
import { Frame, joinWords } from './frames.js';
import type { Peer } from './peer.js';
import { PutBatch } from './put-batch.js';

/** All that comes from one peer. A new message goes to the engine, the rest to its rendezvous. */
export class Inbox implements FragmentReceiver {
  constructor(
    protected readonly engine: Engine,
    protected readonly peer: Peer,
  ) {}

  onFragment(
    kind: Frame,
    a: number,
    b: number,
    c: number,
    region: Region,
    at: number,
    bytes: number,
  ): void {
    if (kind !== Frame.Eager) return this.onProtocolFragment(kind, a, b, c, region, at, bytes);
    const { peer } = this;
    this.engine.onEager(peer, a, b, c, region, at, bytes);
    if (peer.placement !== undefined) peer.placement.countMatched();
  }

  onBacklog(exists: boolean): void {
    if (!exists) return this.endBacklog();
    this.peer.backlog = new Backlog();
    this.engine.progress.background.hold();
  }

  onDisconnect(reason: string): void {
    const { peer } = this;
    if (peer.outbox.discards) return;
    peer.outbox.discards = true;
    peer.loss = reason;
    // Without credit, every later send fails.
    peer.credit = -Infinity;
    this.endBacklog(peer.exitError('receiving what this rank sent'));
    for (const rendezvous of peer.inbound.all()) rendezvous.abandon();
    this.onClosing();
  }

  private onProtocolFragment(
    kind: Frame,
    a: number,
    b: number,
    c: number,
    region: Region,
    at: number,
    bytes: number,
  ): void {
    const { peer } = this;
    switch (kind) {
      case Frame.ReadyToSend:
        this.engine.onAnnouncement(peer, a, b, c, readAnnouncement(region, at, bytes));
        return peer.placement?.countMatched();
      case Frame.ClearToSend:
        return new PutBatch(peer.outbound.get(a), peer, b, c, region, at, bytes).serve();
      case Frame.ClearToPush:
        return peer.outbound.get(a).push(b);
      case Frame.Finished:
        return peer.outbound.get(a).onFetched(joinWords(b, c));
      case Frame.Data:
        return peer.inbound.get(a).onData(joinWords(b, c), region, at, bytes);
      case Frame.Written:
        return peer.inbound.get(a).onWritten(readNumber(region, at, 0), readNumber(region, at, 1));
      case Frame.Lost:
        return peer.inbound.get(a).onLost(joinWords(b, c));
      case Frame.Credit:
        peer.credit += joinWords(b, c);
        if (peer.credit >= 0) peer.onSolvent?.();
        return;
      case Frame.Closing:
        this.engine.beforePeerCloses?.(peer);
        return this.onClosing();
      case Frame.Gone:
        peer.outbox.discards = true;
        return;
    }
  }

  private endBacklog(error?: MpiError): void {
    const { backlog } = this.peer;
    if (backlog === undefined) return;
    this.peer.backlog = undefined;
    this.engine.progress.background.release();
    backlog.end(error);
  }

  private onClosing(): void {
    const { peer } = this;
    peer.hasEnded = true;
    for (const rendezvous of peer.outbound.all()) rendezvous.abandon();
    peer.onSolvent?.(peer.exitError('receiving what this rank sent'));
    this.engine.progress.background.recheck();
  }
}
