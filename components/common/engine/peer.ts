import type { Counter } from '../../../framework/base/counters.js';
import { MpiError } from '../../../framework/base/errors.js';
import type { TypedArray } from '../../../framework/base/views.js';
import type { DirectLink, FragmentLink } from '../../../framework/btl/contract.js';
import type { PlacementLink } from '../../../framework/btl/placement.js';
import type { Lane, Route } from '../../../framework/btl/route.js';
import type { Backlog } from './backlog.js';
import { costOf, CreditLedger } from './credit.js';
import type { EngineBase } from './engine-base.js';
import { Frame } from './frames.js';
import type { Inbound, Outbound } from './in-flight.js';
import { Outbox } from './outbox.js';
import { Registry } from './registry.js';

/** Another rank, as this one knows it: the ways to it, its credit, and the messages in flight. */
export class Peer {
  readonly link: FragmentLink;
  readonly favoursRings: boolean;
  readonly outbox: Outbox;
  readonly ledger: CreditLedger;
  readonly outbound = new Registry<Outbound>();
  readonly inbound = new Registry<Inbound>();
  readonly eagerLimit: number;
  readonly placement: PlacementLink | undefined;
  /** The direct lanes that can copy views. */
  readonly mappingLanes: readonly Lane<DirectLink>[];
  /** What this rank may still leave unmatched at the peer. */
  credit: number;
  /** Ends the blocking send that has overdrawn. */
  onSolvent: ((error?: MpiError) => void) | undefined = undefined;
  /** The peer will send no new message and post no new receive. */
  hasEnded = false;
  backlog: Backlog | undefined = undefined;
  /** Why the link ended, if it did so before the peer's last word. */
  loss: string | undefined = undefined;
  private readonly fragmentBytes: Counter;

  constructor(
    readonly engine: EngineBase,
    readonly worldRank: number,
    readonly route: Route,
  ) {
    this.link = route.fragments.link;
    this.outbox = new Outbox(route.fragments, engine.progress, engine.bytesCopied);
    this.credit = engine.services.params.unexpected_limit;
    this.ledger = new CreditLedger(this.credit, this.outbox);
    this.favoursRings = engine.policy.favoursRings === true && !route.wantsDirect;
    const tap = this.favoursRings && !route.placement ? this.link.tap : undefined;
    this.eagerLimit = tap?.eagerCeiling ?? this.link.eagerLimit;
    this.fragmentBytes = route.fragments.bytes;
    this.placement = route.placement?.link;
    this.mappingLanes = route.direct.filter(({ link }) => link.getStrided !== undefined);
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

  /** Whether nothing stands in the way of the fast path, on which a standard send ends at once. */
  isClearFor(bytes: number): boolean {
    return bytes <= this.eagerLimit && this.outbox.isEmpty && costOf(bytes) <= this.credit;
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

  /** This rank waits for the peer, and so must learn if it ends. */
  watch(): void {
    this.link.open?.();
  }

  /** Counts payload that this rank has copied into or out of a fragment. */
  countCopy(bytes: number): void {
    this.fragmentBytes.value += bytes;
    this.engine.bytesCopied.value += bytes;
  }

  /**
   * Called when the program is blocked on this peer. If the peer is in turn stalled for credit,
   * neither could ever go on, so it gets more.
   */
  unstall(): MpiError | undefined {
    const { ledger, engine } = this;
    if (!ledger.senderIsStalled || this.hasEnded) return undefined;
    if (ledger.held < engine.services.params.overdraft_limit) return void ledger.lend();
    return new MpiError('ERR_NO_MEM', {
      problem:
        `world rank ${this.worldRank} has sent ${ledger.held} bytes that no receive matches, ` +
        'while this rank waits for it to do something else',
      remedy: `Receive those messages first, or raise ${engine.counters.prefix}_overdraft_limit.`,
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
}
