import { MpiError } from '../../../framework/base/errors.js';
import type { TypedArray } from '../../../framework/base/views.js';
import type { FragmentReceiver } from '../../../framework/btl/contract.js';
import type { PlacementLink } from '../../../framework/btl/placement.js';
import type { Route } from '../../../framework/btl/route.js';
import type { Region } from '../../../framework/memory/region.js';
import { readAnnouncement, readSize } from './announcement.js';
import { Backlog } from './backlog.js';
import { costOf, CreditLedger } from './credit.js';
import type { Engine } from './engine.js';
import { Frame, joinWords } from './frames.js';
import type { InboundRendezvous } from './inbound-rendezvous.js';
import type { OutboundRendezvous } from './outbound-rendezvous.js';
import { Outbox } from './outbox.js';
import { PutBatch } from './put-batch.js';
import { Registry } from './registry.js';

/** One rank's dealings with another: what goes to it, and what to do with what comes from it. */
export class Peer implements FragmentReceiver {
  readonly outbox: Outbox;
  readonly ledger: CreditLedger;
  readonly outbound = new Registry<OutboundRendezvous>();
  readonly inbound = new Registry<InboundRendezvous>();
  readonly eagerLimit: number;
  readonly placement: PlacementLink | undefined;
  /** What this rank may still leave unmatched at the peer. */
  credit: number;
  /** Ends the blocking send that has overdrawn. */
  onSolvent: ((error?: MpiError) => void) | undefined = undefined;
  /** The peer will send no new message and post no new receive. */
  hasEnded = false;
  backlog: Backlog | undefined = undefined;
  /** Why the link ended, if it did so before the peer's last word. */
  private loss: string | undefined = undefined;

  constructor(
    readonly engine: Engine,
    readonly worldRank: number,
    readonly route: Route,
  ) {
    const { progress, counters } = engine.services;
    this.outbox = new Outbox(route.fragments, progress, counters.bytesCopied);
    this.credit = engine.limits.unexpectedBytes;
    this.ledger = new CreditLedger(this.credit, this.outbox);
    this.eagerLimit = route.fragments.link.eagerLimit;
    this.placement = route.placement?.link;
    route.fragments.link.listen(this);
  }

  /** Every message to a peer with a `placement` comes here first. Returns whether it is delivered. */
  tryPlace(
    context: number,
    tag: number,
    source: number,
    buffer: TypedArray,
    bytes: number,
    synchronous: boolean,
  ): boolean {
    const { link, bytes: laneBytes } = this.route.placement!;
    if (
      synchronous ||
      bytes > this.eagerLimit ||
      !link.place(context, source, tag, buffer, bytes)
    ) {
      link.countQueued();
      return false;
    }
    laneBytes.add(bytes);
    this.engine.bytesCopied.add(bytes);
    this.engine.eagerSends.add(1);
    return true;
  }

  /** The fast path of a standard send: it completes here if nothing stands in its way. */
  trySendEager(
    context: number,
    tag: number,
    source: number,
    buffer: TypedArray,
    bytes: number,
  ): boolean {
    return (
      bytes <= this.eagerLimit &&
      this.outbox.isEmpty &&
      costOf(bytes) <= this.credit &&
      this.sendEager(context, tag, source, buffer, bytes)
    );
  }

  sendEager(
    context: number,
    tag: number,
    source: number,
    buffer: TypedArray,
    bytes: number,
  ): boolean {
    if (!this.outbox.tryPayload(Frame.Eager, context, tag, source, buffer, 0, bytes)) return false;
    this.credit -= costOf(bytes);
    this.engine.eagerSends.add(1);
    return true;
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
    if (kind !== Frame.Eager) return this.onProtocolFragment(kind, a, b, c, region, at, bytes);
    this.engine.onEager(this, a, b, c, region, at, bytes);
    if (this.placement !== undefined) this.placement.countMatched();
  }

  onBacklog(exists: boolean): void {
    if (!exists) return this.endBacklog();
    this.backlog = new Backlog();
    this.engine.services.progress.background.hold();
  }

  onDisconnect(reason: string): void {
    if (this.outbox.discards) return;
    this.outbox.discards = true;
    this.loss = reason;
    // Without credit, every later send fails.
    this.credit = -Infinity;
    this.endBacklog(this.exitError('receiving what this rank sent'));
    for (const rendezvous of this.inbound.all()) rendezvous.abandon();
    this.onClosing();
  }

  /** This rank waits for the peer, and so must learn if it ends. */
  watch(): void {
    this.route.fragments.link.open?.();
  }

  /** Counts payload that this rank has copied out of a fragment. */
  countCopy(bytes: number): void {
    this.route.fragments.bytes.add(bytes);
    this.engine.bytesCopied.add(bytes);
  }

  /**
   * Called when the program is blocked on this peer. If the peer is in turn stalled for credit,
   * neither could ever go on, so it gets more.
   */
  unstall(): MpiError | undefined {
    const { ledger } = this;
    if (!ledger.senderIsStalled || this.hasEnded) return undefined;
    if (ledger.held < this.engine.limits.overdraftBytes) return void ledger.lend();
    return new MpiError('ERR_NO_MEM', {
      problem:
        `world rank ${this.worldRank} has sent ${ledger.held} bytes that no receive matches, ` +
        'while this rank waits for it to do something else',
      remedy: `Receive those messages first, or raise ${this.engine.limits.overdraftParam}.`,
    });
  }

  exitError(unfinished: string, remedy?: string): MpiError {
    const { worldRank, loss } = this;
    const problem =
      loss === undefined
        ? `world rank ${worldRank} has ended without ${unfinished}`
        : `world rank ${worldRank} has ended or is out of reach, without ${unfinished}: ${loss}`;
    return new MpiError('ERR_PEER_EXITED', { problem, remedy });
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
    switch (kind) {
      case Frame.ReadyToSend:
        this.engine.onAnnouncement(this, a, b, c, readAnnouncement(region, at, bytes));
        return this.placement?.countMatched();
      case Frame.ClearToSend:
        return new PutBatch(this.outbound.get(a), this, b, c, region, at, bytes).serve();
      case Frame.Finished:
        return this.outbound.get(a).account(joinWords(b, c));
      case Frame.Data:
        return this.inbound.get(a).onData(joinWords(b, c), region, at, bytes);
      case Frame.Written:
        return this.inbound.get(a).onWritten(readSize(region, at, 0), readSize(region, at, 1));
      case Frame.Lost:
        return this.inbound.get(a).onLost(joinWords(b, c));
      case Frame.Credit:
        this.credit += joinWords(b, c);
        if (this.credit >= 0) this.onSolvent?.();
        return;
      case Frame.Closing:
        return this.onClosing();
      case Frame.Gone:
        this.outbox.discards = true;
        return;
    }
  }

  private endBacklog(error?: MpiError): void {
    const { backlog } = this;
    if (backlog === undefined) return;
    this.backlog = undefined;
    this.engine.services.progress.background.release();
    backlog.end(error);
  }

  private onClosing(): void {
    this.hasEnded = true;
    for (const rendezvous of this.outbound.all()) rendezvous.abandon();
    this.onSolvent?.(this.exitError('receiving what this rank sent'));
    this.engine.services.progress.background.recheck();
  }
}
