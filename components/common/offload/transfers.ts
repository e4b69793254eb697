import type { Counter } from '../../../framework/base/counters.js';
import { copyBytes } from '../../../framework/memory/copy.js';
import type { Condition } from '../../../framework/progress/pending.js';
import type { Poller } from '../../../framework/progress/progress.js';
import type { Delivery, MatcherListener, TagMatcher } from '../devices/device-matching.js';
import { type Announcement, UNREACHABLE } from '../engine/announcement.js';
import type { Engine } from '../engine/engine.js';
import { Frame } from '../engine/frames.js';
import { InboundRendezvous } from '../engine/inbound-rendezvous.js';
import type { Peer } from '../engine/peer.js';
import type { OffloadPolicy } from './policy.js';
import type { Posting } from './postings.js';
import { tracedLinkOf } from './traced-link.js';

/** A message that has met its receive, and that the device knows. */
export interface Transfer {
  readonly posting: Posting;
  readonly peer: Peer;
  readonly announcement: Announcement;
  readonly message: number;
  /** Stands in for a view, or a buffer that cannot be pinned. */
  standIn?: Uint8Array;
}

/** The messages that the device moves. It ends their sends and receives. */
export class Transfers implements Poller, MatcherListener {
  private readonly byMessage = new Map<number, Transfer>();
  private readonly receives = new Set<Condition>();
  private readonly byStation: Peer[] = [];
  /** Whether a copy may be waiting for the device's thread. */
  private mayHelp = false;
  private isPrefetching = false;
  private mayPrefetch = true;
  private isClosed = false;
  private readonly bytesOffloaded: Counter;
  private readonly deliveries: Counter;
  private readonly failures: Counter;
  private readonly helps: Counter;

  constructor(
    private readonly matcher: TagMatcher,
    private readonly policy: OffloadPolicy,
    private readonly engine: Engine,
  ) {
    const { counters, peers } = engine;
    this.bytesOffloaded = counters.counter('bytes_offloaded');
    this.deliveries = counters.own('device_delivered');
    this.failures = counters.own('device_failed');
    this.helps = counters.own('device_helped');
    for (const peer of peers) {
      const link = tracedLinkOf(peer.route);
      if (link !== undefined) this.byStation[link.station] = peer;
    }
  }

  get isIdle(): boolean {
    return this.byMessage.size === 0 && !this.matcher.isBusy();
  }

  /** For a message that the device has matched by itself. */
  follow(transfer: Transfer): void {
    this.byMessage.set(transfer.message, transfer);
    this.receives.add(transfer.posting.receive);
    this.mayHelp = true;
  }

  /** For one that the engine has matched. Returns false if the device has given it back. */
  start(transfer: Transfer): boolean {
    const { matcher } = this;
    const { receive } = transfer.posting;
    if (receive.view || !matcher.deliver(transfer.message, receive.buffer!, receive.blocking)) {
      if (matcher.release(transfer.message)) return false;
      transfer.standIn = new Uint8Array(receive.bytes);
      matcher.deliver(transfer.message, transfer.standIn, receive.blocking);
    }
    this.follow(transfer);
    return true;
  }

  /** Passes the policy's wish on to the device. */
  steerPrefetch(): void {
    const wanted = this.mayPrefetch && this.policy.wantsPrefetch;
    if (wanted !== this.isPrefetching) this.matcher.setPrefetching((this.isPrefetching = wanted));
  }

  stopPrefetching(): void {
    this.mayPrefetch = false;
    this.steerPrefetch();
  }

  /** For when a peer ends: what is unfinished then counts as never received. */
  catchUp(): void {
    // A transport that is closing may still deliver, after the device has gone.
    if (!this.isClosed) this.matcher.poll(this);
  }

  close(): void {
    this.isClosed = true;
    this.engine.progress.remove(this);
    this.matcher.close();
  }

  poll(): boolean {
    return this.matcher.poll(this) || (this.mayHelp && this.help());
  }

  hasWorkInFlight(): boolean {
    return this.matcher.isBusy();
  }

  onSent(station: number, sendId: number): void {
    const rendezvous = this.byStation[station].outbound.get(sendId);
    rendezvous.onFetched(rendezvous.send.bytes);
  }

  onDelivered({ message, status, senderKnows, prefetchedAt }: Delivery): void {
    const transfer = this.byMessage.get(message)!;
    const { posting, peer, announcement, standIn } = transfer;
    const { receive } = posting;
    this.byMessage.delete(message);
    this.receives.delete(receive);
    if (this.byMessage.size === 0) this.mayHelp = false;
    if (status !== 'ok') return this.fallBack(transfer, status === 'forbidden');

    if (!senderKnows) peer.outbox.report(Frame.Finished, announcement.sendId, announcement.bytes);
    if (receive.checkIntact() && standIn !== undefined) {
      if (receive.view) receive.view.write(0, standIn, 0, receive.bytes);
      else copyBytes(receive.buffer!, 0, standIn, 0, receive.bytes);
      this.engine.bytesCopied.add(receive.bytes);
    }
    if (prefetchedAt !== undefined) {
      this.policy.onPrefetched(prefetchedAt <= posting.postedAt);
      this.steerPrefetch();
    }
    this.count(transfer, prefetchedAt !== undefined);
    receive.end();
  }

  /** A rank that is blocked on a transfer has a CPU to spare, which the thread may not have. */
  private help(): boolean {
    const { awaited } = this.engine.progress;
    if (awaited === undefined || !this.receives.has(awaited)) return false;
    this.mayHelp = this.matcher.step();
    if (this.mayHelp) this.helps.add(1);
    return this.mayHelp;
  }

  private count({ posting, peer, announcement }: Transfer, wasPrefetched: boolean): void {
    const { bytes } = posting.receive;
    const read = wasPrefetched ? announcement.bytes : bytes;
    tracedLinkOf(peer.route)!.lane.bytes.add(read);
    this.engine.bytesCopied.add(wasPrefetched ? read + bytes : read);
    this.bytesOffloaded.add(read);
    this.deliveries.add(1);
    this.engine.packets.fin.add(1);
  }

  private fallBack({ posting, peer, announcement }: Transfer, isForbidden: boolean): void {
    this.failures.add(1);
    if (isForbidden) tracedLinkOf(peer.route)!.isForbidden = true;
    InboundRendezvous.begin(posting.receive, peer, { ...announcement, adapter: UNREACHABLE });
  }
}
