import type { ReceiveBoard } from '../../../framework/btl/placement.js';
import type { Region } from '../../../framework/memory/region.js';
import type { UnmatchedMessage } from '../../../framework/progress/wait-report.js';
import type { Announcement } from './announcement.js';
import { EngineBase } from './engine-base.js';
import { InboundRendezvous } from './inbound-rendezvous.js';
import { PostedQueue, UnexpectedQueue } from './match-queue.js';
import { Peer } from './peer.js';
import type { Matching, Receive } from './receive.js';
import { type Block, StagingPool } from './staging.js';
import { UnexpectedMessage } from './unexpected-message.js';

function isUnlisted({ listing }: Receive): boolean {
  return listing === undefined;
}

/** The one matching engine: it pairs arriving messages with posted receives. */
export abstract class Engine extends EngineBase implements Matching {
  readonly peers = this.services.routes.map((route, rank) => new Peer(this, rank, route));
  readonly unexpected = new UnexpectedQueue<UnexpectedMessage>();
  readonly posted = new PostedQueue<Receive>();
  private readonly staging = new StagingPool();
  private readonly unexpectedMessages = this.counters.own('unexpected');
  private readonly board = this.peers.find(({ placement }) => placement)?.placement?.board;

  *unmatched(): Iterable<UnmatchedMessage> {
    for (const { peer, context, tag, bytes } of this.unexpected) {
      yield { sender: peer.worldRank, context, tag, bytes };
    }
  }

  post(receive: Receive): void {
    const message = this.unexpected.find(receive.context, receive.source, receive.tag);
    if (message !== undefined) return this.deliverUnexpected(message, receive);
    if (this.board !== undefined) this.offer(receive, this.board);
    receive.isPosted = true;
    this.posted.add(receive);
  }

  /** Returns false if a sender has taken the receive meanwhile, and will complete it. */
  withdraw(receive: Receive): boolean {
    const { listing } = receive;
    receive.isPosted = false;
    this.posted.remove(receive);
    if (listing === undefined) return true;
    receive.listing = undefined;
    return listing.withdraw();
  }

  /** Withdraws a receive for which the program no longer waits. */
  cancel(receive: Receive): boolean {
    return this.withdraw(receive);
  }

  onEager(
    peer: Peer,
    context: number,
    tag: number,
    source: number,
    region: Region,
    at: number,
    bytes: number,
  ): void {
    if (this.isClosing) return;
    const receive = this.takePosted(context, source, tag);
    if (receive === undefined) {
      const block = this.stage(peer, region, at, bytes);
      return this.keep(new UnexpectedMessage(peer, context, source, tag, bytes, block));
    }
    receive.deliver(source, tag, region, at, bytes);
    peer.countCopy(receive.bytes);
    peer.ledger.consume(bytes);
  }

  onAnnouncement(
    peer: Peer,
    context: number,
    tag: number,
    source: number,
    announcement: Announcement,
  ): void {
    if (this.isClosing) return;
    const { bytes } = announcement;
    const receive = this.takePosted(context, source, tag);
    if (receive === undefined) {
      return this.keep(new UnexpectedMessage(peer, context, source, tag, bytes, announcement));
    }
    receive.match(source, tag, bytes);
    this.accept(receive, peer, announcement);
  }

  /** A peer's `Closing` has come, and has had no effect yet. */
  beforePeerCloses?(peer: Peer): void;

  /** Moves an announced message into the receive that has matched it. */
  protected accept(receive: Receive, peer: Peer, announcement: Announcement): void {
    InboundRendezvous.begin(receive, peer, announcement);
  }

  private takePosted(context: number, source: number, tag: number): Receive | undefined {
    for (;;) {
      const receive = this.posted.find(context, source, tag);
      if (receive === undefined || this.withdraw(receive)) return receive;
    }
  }

  /** A sender takes the oldest receive that it sees, so it must see all that come before one. */
  private offer(receive: Receive, board: ReceiveBoard): void {
    if (receive.capacity < board.minBytes || receive.view !== undefined) return;
    if (!this.posted.mayHaveRival(receive, isUnlisted)) receive.listing = board.list(receive);
  }

  private stage(peer: Peer, region: Region, at: number, bytes: number): Block {
    const block = this.staging.take(bytes);
    region.copyTo(at, block.region, block.at, bytes);
    peer.countCopy(bytes);
    peer.ledger.hold(bytes);
    return block;
  }

  private keep(message: UnexpectedMessage): void {
    this.unexpected.add(message);
    this.unexpectedMessages.add(1);
  }

  private deliverUnexpected(message: UnexpectedMessage, receive: Receive): void {
    const { peer, source, tag, bytes, content } = message;
    this.unexpected.remove(message);
    if ('sendId' in content) {
      receive.match(source, tag, bytes);
      return this.accept(receive, peer, content);
    }
    receive.deliver(source, tag, content.region, content.at, bytes);
    this.bytesCopied.add(receive.bytes);
    this.staging.giveBack(content);
    peer.ledger.release(bytes);
  }
}
