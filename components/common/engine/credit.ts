import { Frame } from './frames.js';
import type { Outbox } from './outbox.js';

/*
 * Flow control. A sender has an allowance of bytes that it may leave unmatched at a receiver. Each
 * eager message spends some, and the receiver returns it once the message is matched. With too
 * little left, a non-blocking send only announces itself; a blocking one overdraws, by that one
 * message, and then waits until the balance is no longer negative.
 */

export const enum Cost {
  /** The receiver's bookkeeping for one unexpected message. */
  Overhead = 256,
}

const SMALLEST_LOAN = 1024 * 1024;

export function costOf(bytes: number): number {
  return bytes + Cost.Overhead;
}

/** The receiver's account of one sender. */
export class CreditLedger {
  /** The cost of that sender's unexpected messages. */
  held = 0;
  /** The cost of matched messages that has not gone back yet. */
  private owed = 0;
  private lent = 0;

  constructor(
    private readonly allowance: number,
    private readonly outbox: Outbox,
  ) {}

  /** Whether the sender is blocked until this rank matches one of its messages. */
  get senderIsStalled(): boolean {
    return this.held > this.allowance + this.lent;
  }

  /** A message met a posted receive. */
  consume(bytes: number): void {
    const owed = (this.owed += bytes + Cost.Overhead);
    if (owed * 4 >= this.allowance || this.held > 0) this.settleIfDue();
  }

  /** A message joined the unexpected queue. */
  hold(bytes: number): void {
    this.held += costOf(bytes);
    this.settleIfDue();
  }

  /** A message left the unexpected queue. */
  release(bytes: number): void {
    this.held -= costOf(bytes);
    this.consume(bytes);
  }

  /** Lets a stalled sender go on. It is for a receiver that waits for a later message. */
  lend(): void {
    const loan = this.held - this.allowance - this.lent + SMALLEST_LOAN;
    this.lent += loan;
    this.outbox.report(Frame.Credit, 0, loan);
  }

  private settleIfDue(): void {
    const { owed } = this;
    const spare = this.allowance + this.lent - this.held;
    // In batches, unless the sender has overdrawn and is waiting.
    if (owed === 0 || (owed * 4 < this.allowance && owed <= spare)) return;
    const repaid = Math.max(0, Math.min(this.lent, owed, spare));
    this.lent -= repaid;
    this.owed = 0;
    if (owed > repaid) this.outbox.report(Frame.Credit, 0, owed - repaid);
  }
}
