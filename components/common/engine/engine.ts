import type { Counter } from '../../../framework/base/counters.js';
import type { ReceiveBoard } from '../../../framework/btl/placement.js';
import type { ValuesOf } from '../../../framework/mca/params.js';
import type { Region } from '../../../framework/memory/region.js';
import type { Channel, Group, PmlContext, PmlModule } from '../../../framework/pml/contract.js';
import type { UnmatchedMessage } from '../../../framework/progress/wait-report.js';
import type { Announcement } from './announcement.js';
import { EngineChannel } from './channel.js';
import { DeferredSteps } from './copy-batch.js';
import { InboundRendezvous } from './inbound-rendezvous.js';
import { PostedQueue, UnexpectedQueue } from './match-queue.js';
import { Peer } from './peer.js';
import type { ENGINE_PARAMS, RendezvousPolicy } from './policy.js';
import type { Receive } from './receive.js';
import type { Send } from './send.js';
import { shutDown } from './shutdown.js';
import { StagingPool } from './staging.js';
import { UnexpectedMessage } from './unexpected-message.js';

export type EngineContext = PmlContext & { readonly params: ValuesOf<typeof ENGINE_PARAMS> };

/** Makes a PML from a rendezvous policy. `name` is the component's, and begins its counters. */
export function createEngine(
  name: string,
  context: EngineContext,
  policy: RendezvousPolicy,
): PmlModule {
  return new Engine(prefixOf(name), context, policy);
}

export function prefixOf(name: string): string {
  return `pml_${name.replaceAll('-', '_')}`;
}

function isUnlisted({ listing }: Receive): boolean {
  return listing === undefined;
}

/** The one matching engine: it pairs arriving messages with posted receives. */
export class Engine implements PmlModule {
  readonly limits: { unexpectedBytes: number; overdraftBytes: number; overdraftParam: string };
  readonly bytesCopied: Counter;
  readonly eagerSends: Counter;
  readonly creditStalls: Counter;
  /** The control packets of rendezvous that this rank has sent. */
  readonly packets: { rts: Counter; cts: Counter; fin: Counter };
  readonly deferred: DeferredSteps;
  readonly peers: readonly Peer[];
  readonly unexpected = new UnexpectedQueue<UnexpectedMessage>();
  readonly posted = new PostedQueue<Receive>();
  private readonly staging = new StagingPool();
  private readonly unexpectedMessages: Counter;
  private readonly board: ReceiveBoard | undefined;
  isClosing = false;

  constructor(
    prefix: string,
    readonly services: EngineContext,
    readonly policy: RendezvousPolicy,
  ) {
    const { counters, params, routes } = services;
    this.limits = {
      unexpectedBytes: params.unexpected_limit,
      overdraftBytes: params.overdraft_limit,
      overdraftParam: `${prefix}_overdraft_limit`,
    };
    this.bytesCopied = counters.bytesCopied;
    this.eagerSends = counters.counter(`${prefix}_eager`);
    this.creditStalls = counters.counter(`${prefix}_credit_stalls`);
    this.unexpectedMessages = counters.counter(`${prefix}_unexpected`);
    const [rts, cts, fin] = ['rts', 'cts', 'fin'].map((kind) =>
      counters.counter(`${prefix}_${kind}`),
    );
    this.packets = { rts, cts, fin };
    this.deferred = new DeferredSteps(services.progress);
    this.board = routes.find(({ placement }) => placement)?.placement?.link.board;
    this.peers = routes.map((route, rank) => new Peer(this, rank, route));
  }

  channel(context: number, group: Group): Channel {
    return new EngineChannel(this, context, group);
  }

  close(): void {
    this.isClosing = true;
    shutDown(this.peers, this.services.progress, () => this.isLending());
  }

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
    if (receive === undefined) return this.stage(peer, context, tag, source, region, at, bytes);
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

  /** A ready-to-send of this rank has left. */
  onAnnounced?(send: Send, announcement: Announcement): void;

  /** Moves an announced message into the receive that has matched it. */
  protected accept(receive: Receive, peer: Peer, announcement: Announcement): void {
    InboundRendezvous.begin(receive, peer, announcement);
  }

  /** Whether a peer may still write to this rank's memory unasked. */
  protected isLending(): boolean {
    return false;
  }

  private takePosted(context: number, source: number, tag: number): Receive | undefined {
    for (;;) {
      const receive = this.posted.find(context, source, tag);
      if (receive === undefined || this.withdraw(receive)) return receive;
    }
  }

  /** A sender takes the oldest receive that it sees, so it must see all that come before one. */
  private offer(receive: Receive, board: ReceiveBoard): void {
    if (receive.capacity < board.minBytes) return;
    if (!this.posted.mayHaveRival(receive, isUnlisted)) receive.listing = board.list(receive);
  }

  private stage(
    peer: Peer,
    context: number,
    tag: number,
    source: number,
    region: Region,
    at: number,
    bytes: number,
  ): void {
    const block = this.staging.take(bytes);
    region.copyTo(at, block.region, block.at, bytes);
    peer.countCopy(bytes);
    peer.ledger.hold(bytes);
    this.keep(new UnexpectedMessage(peer, context, source, tag, bytes, block));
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
