import { MpiError } from '../../../framework/base/errors.js';
import { byteLengthOf, type TypedArray } from '../../../framework/base/views.js';
import { pin } from '../../../framework/memory/pin.js';
import { Pending, type WaitDescription } from '../../../framework/progress/pending.js';
import { costOf } from './credit.js';
import { OutboundRendezvous } from './outbound-rendezvous.js';
import type { Outgoing } from './outbox.js';
import type { Peer } from './peer.js';

/** A send that the fast path could not finish, or that the program holds a request for. */
export class Send extends Pending implements Outgoing {
  private rendezvous: OutboundRendezvous | undefined = undefined;
  private holdsBackground = false;

  constructor(
    readonly peer: Peer,
    readonly context: number,
    readonly source: number,
    readonly tag: number,
    public buffer: TypedArray,
    readonly bytes: number,
    readonly synchronous: boolean,
    readonly blocking: boolean,
  ) {
    super();
  }

  /** Whether the program has left the buffer at least as long as it was. */
  get isIntact(): boolean {
    return byteLengthOf(this.buffer) >= this.bytes;
  }

  start(): this {
    this.peer.outbox.post(this);
    this.holdsBackground = !this.done && !this.blocking;
    if (this.holdsBackground) this.peer.engine.progress.background.hold();
    return this;
  }

  /** The protocol is chosen here and not at the call, because credit may have come meanwhile. */
  flush(): boolean {
    const { peer } = this;
    if (this.rendezvous === undefined && this.canGoEagerly()) {
      if (this.flushEager()) return true;
      // A receiver can fetch what is announced, while what waits for room needs this rank.
      if (this.blocking || this.bytes <= peer.link.eagerLimit) return false;
    }
    this.rendezvous ??= new OutboundRendezvous(this, peer);
    return this.rendezvous.announce();
  }

  obstacle(blocked: boolean): MpiError | undefined {
    if (!blocked) return undefined;
    const { peer } = this;
    const toSelf = peer.worldRank === peer.engine.services.job.rank;
    if (!toSelf || this.rendezvous === undefined) return peer.unstall();
    return new MpiError('ERR_DEADLOCK', {
      problem: `this rank waits for itself to receive ${this.bytes} bytes with tag ${this.tag}`,
      remedy: 'Post the receive first with irecv, or use sendrecv.',
    });
  }

  /** The peer may still read the buffer, and the program is now free to transfer it. */
  onAbandoned(): void {
    const held = this.blocking ? pin(this.buffer, 'read') : undefined;
    if (held !== undefined) this.whenDone(() => held.release());
  }

  override describe(): WaitDescription {
    const { peer, tag, context } = this;
    return { what: this.blocking ? 'send' : 'isend', peer: peer.worldRank, tag, context };
  }

  end(error?: MpiError): void {
    this.error ??= error;
    const { backlog } = this.peer;
    if (backlog !== undefined && this.error === undefined) return void backlog.sends.push(this);
    if (this.holdsBackground) this.peer.engine.progress.background.release();
    this.finish();
  }

  protected canGoEagerly(): boolean {
    const { peer, bytes } = this;
    if (this.synchronous || bytes > peer.eagerLimit || !this.isIntact) return false;
    return this.blocking || costOf(bytes) <= peer.credit;
  }

  private flushEager(): boolean {
    const { peer } = this;
    if (!peer.sendEager(this.context, this.tag, this.source, this.buffer, this.bytes)) return false;
    if (peer.credit >= 0) this.end();
    else if (peer.hasEnded) this.end(peer.exitError('receiving what this rank sent'));
    else this.awaitCredit();
    return true;
  }

  private awaitCredit(): void {
    this.peer.engine.creditStalls.add(1);
    this.peer.onSolvent = (error) => {
      this.peer.onSolvent = undefined;
      this.end(error);
    };
  }
}
