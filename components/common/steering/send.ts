import { byteLengthOf, type TypedArray } from '../../../framework/base/views.js';
import { copyBytes } from '../../../framework/memory/copy.js';
import type { Outgoing } from '../engine/outbox.js';
import { Send } from '../engine/send.js';
import { powerOfTwoAtLeast } from './buffer-pools.js';
import { microseconds, pollUntil } from './clock.js';
import type { Departure } from './contract.js';
import { Mark, Packet } from './packets.js';
import type { SteeredPair } from './pair.js';
import { StagedMessage } from './staged-message.js';
import { Placement, Push } from './unasked-writes.js';

/** A send above the eager limit, to another rank, whose way the component picks. */
export class SteeredSend extends Send implements Departure {
  readonly postedAt = microseconds();
  note: readonly number[] = [];
  private hasDeparted = false;
  private isAwaited = false;
  /** Without one, the message takes the ordinary rendezvous. */
  private way: Outgoing | undefined = undefined;
  private mark = Mark.None;

  constructor(
    readonly pair: SteeredPair,
    context: number,
    source: number,
    tag: number,
    buffer: TypedArray,
    synchronous: boolean,
    blocking: boolean,
  ) {
    super(pair.peer, context, source, tag, buffer, byteLengthOf(buffer), synchronous, blocking);
  }

  override start(): this {
    const { steering } = this.pair.engine;
    steering.willSend?.(this);
    super.start();
    steering.didSend?.(this);
    return this;
  }

  override flush(): boolean {
    if (!this.hasDeparted) this.depart();
    return this.way?.flush() ?? super.flush();
  }

  override beginWait(): void {
    const { engine } = this.pair;
    if (this.isAwaited || engine.isClosing) return;
    this.isAwaited = true;
    engine.steering.awaitSend?.(this);
  }

  catchUp(): void {
    pollUntil(this.pair.progress, () => false, 0);
  }

  pollForReady(delay: number): void {
    const { progress, readyTable } = this.pair;
    pollUntil(progress, () => readyTable.find(this) !== undefined, delay);
  }

  rehearseCopy(): void {
    const { pools } = this.pair;
    const copy = pools.take(powerOfTwoAtLeast(this.bytes));
    if (copy === undefined) return;
    copyBytes(copy, 0, this.buffer, 0, this.bytes);
    pools.giveBack(copy);
  }

  tryPlace(): boolean {
    const { pair } = this;
    const ready = pair.readyTable.find(this);
    // Truncation is left to the ordinary rendezvous.
    if (ready === undefined || ready.capacity < this.bytes) return false;
    if (!pair.engine.claims.tryClaim(pair.rank, ready.slot, ready.ticket)) return false;
    return this.take(new Placement(pair, this, ready));
  }

  tryPush(): boolean {
    const mailbox = this.synchronous ? undefined : this.pair.borrowed.take(this.bytes);
    return this.take(mailbox && new Push(this.pair, this, mailbox));
  }

  tryStage(release: 'prompt' | 'lazy'): boolean {
    const mark = release === 'lazy' ? Mark.Lazy : Mark.None;
    return !this.synchronous && this.take(StagedMessage.copyNow(this.pair, this), mark);
  }

  tryWithhold(): boolean {
    return !this.synchronous && this.take(StagedMessage.withhold(this.pair, this), Mark.Withheld);
  }

  stage(pieceBytes: number, adapterShare: number): void {
    if (this.way instanceof StagedMessage) this.way.copyLater(pieceBytes, adapterShare);
  }

  private take(way: Outgoing | undefined, mark: Mark = Mark.None): boolean {
    if (way === undefined) return false;
    this.way = way;
    this.mark = mark;
    return true;
  }

  private depart(): void {
    const { pair } = this;
    this.hasDeparted = true;
    // The ordinary rendezvous reports a lost buffer and a peer that has ended.
    if (!this.isIntact || this.peer.hasEnded) return;
    pair.engine.steering.depart(this);
    if (this.mark === Mark.None && this.note.length === 0) return;
    pair.link.riders.push({ kind: Packet.Note, values: [this.mark, ...this.note] });
  }
}
