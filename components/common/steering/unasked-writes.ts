import type { Reach } from '../engine/announcement.js';
import { laneById } from '../engine/exposed-buffer.js';
import { Frame } from '../engine/frames.js';
import { OutboundRendezvous } from '../engine/outbound-rendezvous.js';
import type { Outgoing } from '../engine/outbox.js';
import type { Send } from '../engine/send.js';
import type { BorrowedMailbox } from './borrowed-mailboxes.js';
import type { PairBase } from './pair-base.js';
import type { Ready } from './ready-table.js';

/**
 * Writes a message to an address that the sender has already, and then sends its envelope. It stays
 * at the head of the outbox throughout, so nothing overtakes it.
 */
abstract class UnaskedWrite<Target extends Reach> implements Outgoing {
  protected put: 'running' | 'done' | 'failed' = 'running';
  private fallback: OutboundRendezvous | undefined = undefined;

  constructor(
    protected readonly pair: PairBase,
    protected readonly send: Send,
    protected readonly target: Target,
  ) {
    const lane = laneById(pair.peer.route, target.laneId);
    if (lane === undefined) this.put = 'failed';
    lane?.link.put(target.key, send.buffer, 0, send.bytes, (succeeded) => {
      this.put = succeeded ? 'done' : 'failed';
      if (!succeeded) return;
      lane.bytes.add(send.bytes);
      pair.engine.bytesCopied.add(send.bytes);
    });
  }

  flush(): boolean {
    return this.fallback?.announce() ?? (this.put !== 'running' && this.finish());
  }

  protected abstract finish(): boolean;

  protected sendEnvelope(kind: Frame, ...fields: number[]): boolean {
    const { context, tag, source, peer } = this.send;
    const hasLeft = peer.outbox.tryControl(kind, context, tag, source, Float64Array.from(fields));
    if (hasLeft) this.send.end();
    return hasLeft;
  }

  protected announceInstead(): boolean {
    this.fallback = new OutboundRendezvous(this.send, this.pair.peer);
    return this.fallback.announce();
  }
}

/** Into the buffer of a receive that this rank has claimed. */
export class Placement extends UnaskedWrite<Ready> {
  protected finish(): boolean {
    const { engine, rank } = this.pair;
    const { slot, ticket } = this.target;
    if (this.put === 'failed') {
      engine.claims.unclaim(rank, slot, ticket);
      return this.announceInstead();
    }
    if (!this.sendEnvelope(Frame.Placed, slot, this.send.bytes)) return false;
    engine.packets.fin.add(1);
    engine.counts.placed.add(1);
    return true;
  }
}

/** Into a mailbox: by a put or, failing that, in fragments. */
export class Push extends UnaskedWrite<BorrowedMailbox> {
  private streamed = 0;

  protected finish(): boolean {
    const { send, target: mailbox } = this;
    const wasPut = this.put === 'done';
    if (!wasPut && this.streamed < send.bytes && !send.isIntact) {
      // The rendezvous tells both sides of the lost buffer.
      mailbox.isEmpty = true;
      return this.announceInstead();
    }
    if (!wasPut && !this.stream()) return false;
    if (!this.sendEnvelope(Frame.Pushed, mailbox.id, send.bytes, Number(wasPut))) return false;
    this.pair.engine.counts.pushed.add(1);
    return true;
  }

  private stream(): boolean {
    const { buffer, bytes, peer } = this.send;
    const { id } = this.target;
    while (this.streamed < bytes) {
      const part = peer.outbox.tryPart(Frame.MailboxData, id, { buffer }, this.streamed, bytes);
      if (part === 0) return false;
      this.streamed += part;
    }
    return true;
  }
}
