import { ANY_SOURCE } from '../../../framework/base/constants.js';
import type { Counter, Counters } from '../../../framework/base/counters.js';
import type { Awaited, TagMatcher } from '../devices/device-matching.js';
import { matches } from '../engine/match-queue.js';
import type { Receive } from '../engine/receive.js';
import type { Backlog, OffloadPolicy } from './policy.js';
import { LONGEST_LEAD } from './trace.js';
import { tracedLinkOf } from './traced-link.js';

/** A receive, from its call until the rank sees its message. */
export class Posting {
  /** The pattern, which the receive itself forgets when it matches. */
  readonly source: number;
  readonly tag: number;
  readonly context: number;
  /** By the device's clock. Zero for a receive that is too short to matter. */
  postedAt = 0;
  /** Set for a receive that is large and does not block, as one must be to be offloaded. */
  backlog: Backlog | undefined = undefined;
  wantsOffload = false;
  /** The device's number for it, while it is there. */
  offloadedAs: number | undefined = undefined;

  constructor(readonly receive: Receive) {
    this.source = receive.source;
    this.tag = receive.tag;
    this.context = receive.context;
  }

  /** The world rank of the source, or -1. */
  get peer(): number {
    return this.source === ANY_SOURCE ? -1 : this.receive.senders.peers[this.source].worldRank;
  }
}

/**
 * The receives that wait, and which of them the device has. A receive is offloaded only when it is
 * known which message it will get: the one that the engine would give it.
 */
export class Postings {
  /** Oldest first. */
  private readonly all = new Map<Receive, Posting>();
  private readonly offloaded = new Map<number, Posting>();
  /** Those that want to be offloaded, and cannot be yet. */
  private readonly heldBack = new Set<Posting>();
  private largeReceives = 0;
  private largeBytes = 0;
  private readonly offloads: Counter;
  private readonly matches: Counter;
  private readonly cancellations: Counter;

  constructor(
    private readonly matcher: TagMatcher,
    private readonly policy: OffloadPolicy,
    private readonly minBytes: number,
    counters: Counters,
  ) {
    this.offloads = counters.own('offloaded');
    this.matches = counters.own('offload_matched');
    this.cancellations = counters.own('offload_cancelled');
  }

  get isDeviceEmpty(): boolean {
    return this.offloaded.size === 0;
  }

  /** Notes what the policy needs to know of a receive that is about to be posted. */
  describe(receive: Receive): Posting {
    const posting = new Posting(receive);
    const isLarge = receive.capacity >= this.minBytes && receive.buffer !== undefined;
    if (isLarge || receive.buffer === undefined) posting.postedAt = this.matcher.now();
    // A device fills only ranges.
    if (isLarge && !receive.blocking && receive.view === undefined) {
      const bytes = this.largeBytes + receive.capacity;
      posting.backlog = { receives: this.largeReceives + 1, bytes };
      posting.wantsOffload = this.policy.wantsOffload(posting.peer);
    }
    return posting;
  }

  add(posting: Posting): void {
    this.all.set(posting.receive, posting);
    this.account(posting, 1);
    if (posting.wantsOffload && !this.tryOffload(posting)) this.heldBack.add(posting);
  }

  /** Returns `undefined` if the device has matched the receive; `takeMatched` will follow. */
  withdraw(receive: Receive): Posting | undefined {
    const posting = this.all.get(receive)!;
    return this.recall(posting) ? this.remove(posting) : undefined;
  }

  /** The rank has seen the message with which the device has matched a receive. */
  takeMatched(offloadedAs: number): Posting {
    const posting = this.offloaded.get(offloadedAs)!;
    this.endOffload(posting, true);
    return this.remove(posting);
  }

  /**
   * Before a receive is cancelled: those numbered after it must come back, to be numbered again.
   * Returns false if one of them has matched, for then this one's message has been sent too.
   */
  recallFollowers(receive: Receive): boolean {
    if (this.isDeviceEmpty) return true;
    const leader = this.all.get(receive)!;
    const { context, source, tag } = leader;
    const postings = [...this.all.values()];
    const followers = postings
      .slice(postings.indexOf(leader) + 1)
      .filter(
        (posting) => posting.offloadedAs !== undefined && matches(posting, context, source, tag),
      );
    const recalledAll = followers.toReversed().every((posting) => this.recall(posting));
    for (const posting of followers) {
      if (posting.offloadedAs === undefined) this.heldBack.add(posting);
    }
    return recalledAll;
  }

  /** For when a receive has left, which may have been in the way of others. */
  retryHeldBack(): void {
    if (this.heldBack.size === 0) return;
    for (const posting of this.heldBack) {
      if (!this.tryOffload(posting)) return;
      this.heldBack.delete(posting);
    }
  }

  /** Leaves in the device only the receives that it has matched. */
  recallAll(): void {
    this.heldBack.clear();
    for (const posting of this.offloaded.values()) this.recall(posting);
  }

  /** Returns false if it may succeed after an older receive has left. */
  private tryOffload(posting: Posting): boolean {
    const lead = this.leadOf(posting);
    if (lead === undefined) return false;
    const { receive, context, tag } = posting;
    const awaited = this.awaitedBy(posting, lead);
    if (awaited.length === 0) return true;
    posting.offloadedAs = this.matcher.offload(receive.buffer!, context, tag, awaited);
    if (posting.offloadedAs === undefined) return true;
    this.offloaded.set(posting.offloadedAs, posting);
    this.offloads.add(1);
    return true;
  }

  /** How many messages of its pattern go to older receives, if that is certain. */
  private leadOf(posting: Posting): number | undefined {
    let lead = 0;
    let passed = 0;
    for (const older of this.all.values()) {
      if (older === posting) break;
      if (++passed === LONGEST_LEAD - 1) return undefined;
      if (!matches(older, posting.context, posting.source, posting.tag)) continue;
      const isAlike = older.source === posting.source && older.tag === posting.tag;
      if (!isAlike || posting.source === ANY_SOURCE) return undefined;
      if (older.offloadedAs === undefined && !this.policy.passesSoftwareReceives) return undefined;
      lead++;
    }
    return lead;
  }

  private awaitedBy({ receive, context, source, tag }: Posting, lead: number): Awaited[] {
    const { peers } = receive.senders;
    const awaited: Awaited[] = [];
    for (const peer of source === ANY_SOURCE ? peers : [peers[source]]) {
      const link = tracedLinkOf(peer.route);
      if (link === undefined || link.isForbidden) continue;
      const sequence = link.arrived.latest(context, tag) + lead + 1;
      awaited.push({ station: link.station, sequence });
    }
    return awaited;
  }

  private recall(posting: Posting): boolean {
    if (posting.offloadedAs === undefined) return true;
    if (!this.matcher.withdraw(posting.offloadedAs)) return false;
    this.endOffload(posting, false);
    return true;
  }

  private endOffload(posting: Posting, matched: boolean): void {
    this.offloaded.delete(posting.offloadedAs!);
    posting.offloadedAs = undefined;
    (matched ? this.matches : this.cancellations).add(1);
    this.policy.onOffloadEnded(matched);
  }

  private remove(posting: Posting): Posting {
    this.all.delete(posting.receive);
    if (posting.wantsOffload) this.heldBack.delete(posting);
    this.account(posting, -1);
    return posting;
  }

  private account({ backlog, receive }: Posting, sign: number): void {
    if (backlog === undefined) return;
    this.largeReceives += sign;
    this.largeBytes += sign * receive.capacity;
  }
}
