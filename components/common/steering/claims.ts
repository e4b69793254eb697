import type { Services } from '../../../framework/boot/services.js';

/** How many RTRs a rank can have open. */
export const CLAIM_SLOTS = 64;

/**
 * A shared word for each open RTR. `cancel` must answer at once, and cannot ask a sender that may
 * be writing; so the two race for this word. It holds the RTR's ticket while the receive is on
 * offer, the negative once a sender has it, and 0 otherwise.
 */
export class Claims {
  private readonly words: Int32Array;
  private readonly localRanks: readonly number[];
  private readonly rank: number;
  private readonly freeSlots = [...Array(CLAIM_SLOTS).keys()];
  private lastTicket = 0;

  constructor({ job, memory }: Services) {
    this.localRanks = job.localRanks;
    this.rank = job.rank;
    const bytes = job.localRanks.length * CLAIM_SLOTS * Int32Array.BYTES_PER_ELEMENT;
    this.words = new Int32Array(memory.common('pml_claims', bytes));
  }

  open(): { slot: number; ticket: number } | undefined {
    const slot = this.freeSlots.pop();
    if (slot === undefined) return undefined;
    this.lastTicket = (this.lastTicket % 0x7fffffff) + 1;
    Atomics.store(this.words, this.wordOf(this.rank, slot), this.lastTicket);
    return { slot, ticket: this.lastTicket };
  }

  /** Returns false if the sender has claimed the receive. */
  tryWithdraw(slot: number, ticket: number): boolean {
    return this.swap(this.rank, slot, ticket, 0);
  }

  free(slot: number): void {
    this.freeSlots.push(slot);
  }

  isOpen(receiver: number, slot: number, ticket: number): boolean {
    return Atomics.load(this.words, this.wordOf(receiver, slot)) === ticket;
  }

  tryClaim(receiver: number, slot: number, ticket: number): boolean {
    return this.swap(receiver, slot, ticket, -ticket);
  }

  unclaim(receiver: number, slot: number, ticket: number): void {
    this.swap(receiver, slot, -ticket, ticket);
  }

  private swap(receiver: number, slot: number, from: number, to: number): boolean {
    return Atomics.compareExchange(this.words, this.wordOf(receiver, slot), from, to) === from;
  }

  private wordOf(receiver: number, slot: number): number {
    return this.localRanks.indexOf(receiver) * CLAIM_SLOTS + slot;
  }
}
