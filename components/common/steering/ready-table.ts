import type { Reach } from '../engine/announcement.js';
import type { Send } from '../engine/send.js';
import type { PairBase } from './pair-base.js';

/** An RTR that more messages than this have crossed is dropped. A power of two. */
const REMEMBERED = 64;

export interface Ready extends Reach {
  readonly slot: number;
  readonly ticket: number;
  readonly context: number;
  readonly tag: number;
  readonly capacity: number;
  /** The messages with this context and tag that go to earlier receives. */
  ahead: number;
}

/** The sender's side of ready-to-receive: which RTR belongs to which message. */
export class ReadyTable {
  private sent = 0;
  // Of the latest messages, which an RTR may not have seen.
  private readonly contexts = new Int32Array(REMEMBERED);
  private readonly tags = new Int32Array(REMEMBERED);
  private readonly bySlot = new Map<number, Ready>();

  constructor(private readonly pair: PairBase) {}

  onReady(values: readonly number[]): void {
    const [slot, ticket, context, tag, seen, ahead, capacity, laneId, ...key] = values;
    const crossed = (this.sent - seen) | 0;
    if (crossed > REMEMBERED) return;
    const ready = { slot, ticket, context, tag, ahead, capacity, laneId, key };
    for (let index = 0; index < crossed; index++) {
      const at = (seen + index) & (REMEMBERED - 1);
      if (this.contexts[at] === context && this.tags[at] === tag) ready.ahead--;
    }
    if (ready.ahead >= 0) this.bySlot.set(slot, ready);
  }

  /** A message has left, by whatever way. */
  onMessage(context: number, tag: number): void {
    const at = this.sent & (REMEMBERED - 1);
    this.contexts[at] = context;
    this.tags[at] = tag;
    this.sent = (this.sent + 1) | 0;
    if (this.bySlot.size === 0) return;
    for (const ready of this.bySlot.values()) {
      if (ready.context === context && ready.tag === tag) ready.ahead--;
      if (ready.ahead < 0 || !this.isOpen(ready)) this.bySlot.delete(ready.slot);
    }
  }

  /** The RTR for `send`, if that is the next message to leave. */
  find({ context, tag }: Send): Ready | undefined {
    for (const ready of this.bySlot.values()) {
      const isNext = ready.context === context && ready.tag === tag && ready.ahead === 0;
      if (isNext && this.isOpen(ready)) return ready;
    }
    return undefined;
  }

  private isOpen({ slot, ticket }: Ready): boolean {
    return this.pair.engine.claims.isOpen(this.pair.rank, slot, ticket);
  }
}
