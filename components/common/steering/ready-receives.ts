import { ANY_SOURCE, ANY_TAG } from '../../../framework/base/constants.js';
import { ExposedBuffer } from '../engine/exposed-buffer.js';
import type { Receive } from '../engine/receive.js';
import { Packet } from './packets.js';
import type { PairBase } from './pair-base.js';

/** A receive that knows its place in the order of posting. */
type NumberedReceive = Receive & { readonly serial: number };

interface Offer {
  readonly receive: NumberedReceive;
  readonly slot: number;
  readonly ticket: number;
  readonly exposed: ExposedBuffer;
}

function hasWildcard({ source, tag }: Receive): boolean {
  return source === ANY_SOURCE || tag === ANY_TAG;
}

function haveOnePattern(a: Receive, b: Receive): boolean {
  return a.context === b.context && a.source === b.source && a.tag === b.tag;
}

/**
 * The receiver's side of ready-to-receive (RTR).
 *
 * An RTR names its message by number: "after the `seen` messages that I have had from you, and
 * `ahead` more with this context and tag". So a message that crosses the RTR is allowed for, and
 * neither side keeps a count for each tag. No number is known if the receive, or an earlier one
 * that could take its message, has a wildcard; then there is no RTR.
 */
export class ReadyReceives {
  /** The messages that have come from the peer, on all channels. */
  seen = 0;
  private readonly bySlot = new Map<number, Offer>();

  constructor(private readonly pair: PairBase) {}

  get mayBeWritten(): boolean {
    return this.bySlot.size > 0;
  }

  /** `receive` must be the last that was posted. */
  tryOffer(receive: NumberedReceive): boolean {
    const { pair } = this;
    const { buffer, capacity, blocking, context, tag } = receive;
    if (!receive.isPosted || !pair.isLocal || pair.peer.hasEnded) return false;
    const ahead = this.receivesAhead(receive);
    if (ahead === undefined) return false;
    const owner = { buffer, bytes: capacity, blocking };
    const exposed = ExposedBuffer.open(pair.peer.route.direct, owner, 'write');
    const claim = exposed && pair.engine.claims.open();
    if (exposed === undefined || claim === undefined) {
      exposed?.close();
      return false;
    }

    const offer = { receive, exposed, ...claim };
    this.bySlot.set(offer.slot, offer);
    receive.listing = { withdraw: () => this.tryWithdraw(offer) };
    const place = [context, tag, this.seen, ahead];
    const reach = [capacity, exposed.laneId, ...exposed.key];
    pair.send(Packet.ReadyToReceive, [offer.slot, offer.ticket, ...place, ...reach]);
    pair.engine.counts.rtr.add(1);
    return true;
  }

  /**
   * Cancelling a receive renumbers the later ones of its pattern, so their RTRs go with its own. If
   * the sender has claimed any of them, this receive's message has been sent, and it is too late.
   */
  tryWithdrawFrom(receive: NumberedReceive): boolean {
    for (const offer of this.bySlot.values()) {
      const isAffected =
        haveOnePattern(offer.receive, receive) && offer.receive.serial >= receive.serial;
      if (isAffected && !this.tryWithdraw(offer)) return false;
    }
    return true;
  }

  withdrawAll(): void {
    for (const offer of this.bySlot.values()) this.tryWithdraw(offer);
  }

  /** The sender has written `bytes`. Returns the receive, for the caller to end. */
  onPlaced(slot: number, bytes: number): NumberedReceive {
    const offer = this.bySlot.get(slot)!;
    offer.exposed.onWritten(0, bytes);
    this.close(offer);
    return offer.receive;
  }

  private receivesAhead(receive: Receive): number | undefined {
    if (hasWildcard(receive)) return undefined;
    let ahead = 0;
    const isInDoubt = this.pair.engine.posted.mayHaveRival(receive, (other) => {
      if (other !== receive && haveOnePattern(other, receive)) ahead++;
      return hasWildcard(other);
    });
    return isInDoubt ? undefined : ahead;
  }

  private tryWithdraw(offer: Offer): boolean {
    if (!this.pair.engine.claims.tryWithdraw(offer.slot, offer.ticket)) return false;
    this.close(offer);
    return true;
  }

  private close({ receive, slot, exposed }: Offer): void {
    receive.listing = undefined;
    exposed.close();
    this.bySlot.delete(slot);
    this.pair.engine.claims.free(slot);
  }
}
