import { ANY_TAG } from '../../../framework/base/constants.js';
import type { Route } from '../../../framework/btl/route.js';
import type { Region } from '../../../framework/memory/region.js';
import type { PmlModule } from '../../../framework/pml/contract.js';
import type { Sighting, TagMatcher, TagMatching } from '../devices/device-matching.js';
import type { Announcement } from '../engine/announcement.js';
import type { EngineContext } from '../engine/engine-base.js';
import { laneById } from '../engine/exposed-buffer.js';
import type { Peer } from '../engine/peer.js';
import { createEngine, PlainEngine } from '../engine/plain-engine.js';
import type { Receive } from '../engine/receive.js';
import type { OffloadPolicy } from './policy.js';
import { type Posting, Postings } from './postings.js';
import { TracedLink, tracedLinkOf } from './traced-link.js';
import { Transfers } from './transfers.js';

/** As `createEngine`, with a device that matches tags for the peers that one reaches. */
export function createOffloadEngine(
  name: string,
  context: EngineContext,
  policy: OffloadPolicy,
): PmlModule {
  const lanes = context.routes.flatMap(({ direct }) => direct);
  const first = lanes.find(({ link }) => link.matching !== undefined);
  if (first === undefined) return createEngine(name, context, policy);
  const matcher = (first.link.matching!.device as TagMatching).open(policy.device);

  const routes = context.routes.map(({ fragments, direct }): Route => {
    // No placement: such a message would pass the link that counts.
    const lane = direct.find(({ id }) => id === first.id);
    if (lane === undefined) return { fragments, direct, placement: undefined };
    const station = matcher.connect(lane.link.matching!.endpoint);
    const link = new TracedLink(fragments.link, lane, station);
    return { fragments: { ...fragments, link }, direct, placement: undefined };
  });
  return new OffloadEngine(name, { ...context, routes }, policy, matcher, first.link.minBytes);
}

/**
 * The engine with a device that runs ahead of it. Every receive is still posted here and every
 * message still arrives here, in order. The engine then finds that the device has made the same
 * match already, or takes the receive back and matches it as ever.
 */
class OffloadEngine extends PlainEngine {
  private readonly postings: Postings;
  private readonly transfers: Transfers;
  /** The device's number for each message that has arrived and has no receive yet. */
  private readonly unmatchedInDevice = new Map<Announcement, number>();
  /** The receive that the engine is about to match. */
  private matching: Posting | undefined = undefined;

  constructor(
    name: string,
    context: EngineContext,
    private readonly rules: OffloadPolicy,
    private readonly matcher: TagMatcher,
    minBytes: number,
  ) {
    super(name, context, rules);
    this.postings = new Postings(matcher, rules, minBytes, this.counters);
    this.transfers = new Transfers(matcher, rules, this);
    context.progress.add(this.transfers);
    this.transfers.steerPrefetch();
  }

  override close(): void {
    const { postings, transfers, progress } = this;
    // A sender must have its last FIN from the device before it hears that this rank has ended.
    transfers.stopPrefetching();
    postings.recallAll();
    progress.wait({ isMet: () => postings.isDeviceEmpty && transfers.isIdle });
    super.close();
    transfers.close();
  }

  override post(receive: Receive): void {
    const posting = (this.matching = this.postings.describe(receive));
    super.post(receive);
    this.matching = undefined;
    if (receive.isPosted) this.postings.add(posting);
  }

  override withdraw(receive: Receive): boolean {
    super.withdraw(receive);
    this.matching = this.postings.withdraw(receive);
    return this.matching !== undefined;
  }

  override cancel(receive: Receive): boolean {
    const cancelled = this.postings.recallFollowers(receive) && this.withdraw(receive);
    this.afterMatch();
    return cancelled;
  }

  override onAnnounced(route: Route, context: number, tag: number, message: Announcement): void {
    const { sendId, bytes, adapter, synchronous } = message;
    const link = tracedLinkOf(route);
    if (link?.lane.id !== adapter.laneId) return;
    this.matcher.offer(link.station, {
      ordinal: link.sent.ordinal,
      sendId,
      bytes,
      key: adapter.key,
      context,
      tag,
      contextSequence: link.sent.latest(context, ANY_TAG),
      tagSequence: link.sent.latest(context, tag),
      mayPrefetch: !synchronous,
    });
  }

  override onEager(
    peer: Peer,
    context: number,
    tag: number,
    source: number,
    region: Region,
    at: number,
    bytes: number,
  ): void {
    tracedLinkOf(peer.route)?.arrived.count(context, tag);
    super.onEager(peer, context, tag, source, region, at, bytes);
    this.afterMatch();
  }

  override onAnnouncement(
    peer: Peer,
    context: number,
    tag: number,
    source: number,
    announcement: Announcement,
  ): void {
    tracedLinkOf(peer.route)?.arrived.count(context, tag);
    const sighting = this.see(peer, announcement);
    if (sighting?.receive !== undefined) {
      const posting = this.postings.takeMatched(sighting.receive);
      if (posting.receive.isPosted) super.withdraw(posting.receive);
      posting.receive.match(source, tag, announcement.bytes);
      this.reportDelay(posting);
      this.transfers.follow({ posting, peer, announcement, message: sighting.message });
    } else {
      if (sighting !== undefined) this.unmatchedInDevice.set(announcement, sighting.message);
      super.onAnnouncement(peer, context, tag, source, announcement);
      const unexpected = this.unmatchedInDevice.get(announcement);
      // A prefetch ends the send, which a synchronous one must not before its receive.
      if (unexpected !== undefined && !announcement.synchronous) {
        this.matcher.allowPrefetch(unexpected);
      }
    }
    this.transfers.steerPrefetch();
    this.afterMatch();
  }

  override beforePeerCloses({ route }: Peer): void {
    if (tracedLinkOf(route) !== undefined) this.transfers.catchUp();
  }

  protected override accept(receive: Receive, peer: Peer, announcement: Announcement): void {
    const message = this.unmatchedInDevice.get(announcement);
    if (message !== undefined) {
      this.unmatchedInDevice.delete(announcement);
      const posting = this.matching!;
      this.reportDelay(posting);
      const isForSoftware = !this.suitsDevice(posting, peer, announcement);
      const isReleased = isForSoftware && this.matcher.release(message);
      if (!isReleased && this.transfers.start({ posting, peer, announcement, message })) return;
    }
    super.accept(receive, peer, announcement);
  }

  private see(peer: Peer, { sendId, bytes, adapter }: Announcement): Sighting | undefined {
    const link = tracedLinkOf(peer.route);
    if (link?.lane.id !== adapter.laneId || this.isClosing) return undefined;
    this.rules.onLargeMessage();
    const { ordinal } = link.arrived;
    return this.matcher.see(link.station, { ordinal, sendId, bytes, key: adapter.key });
  }

  private suitsDevice(posting: Posting, { route }: Peer, { direct }: Announcement): boolean {
    if (tracedLinkOf(route)!.isForbidden) return false;
    return posting.wantsOffload || laneById(route, direct.laneId) === undefined;
  }

  private reportDelay({ peer, postedAt, backlog }: Posting): void {
    if (backlog !== undefined) this.rules.onDelay(peer, this.matcher.now() - postedAt, backlog);
  }

  private afterMatch(): void {
    // It would keep the program's array from being collected.
    this.matching = undefined;
    this.postings.retryHeldBack();
  }
}
