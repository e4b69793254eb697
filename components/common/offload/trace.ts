import { ANY_TAG } from '../../../framework/base/constants.js';

/** A receive is numbered fewer than this many messages ahead. */
export const LONGEST_LEAD = 1024;
const MOST_COUNTERS = 4096;

/**
 * Numbers the messages from one rank to another: all of them, by context, and by context and tag.
 * The sender counts them as they leave and the receiver as they arrive, so the two agree without
 * a word, also on when the counters of dead tags are dropped.
 */
export class Trace {
  /** The number of the latest message among all. */
  ordinal = 0;
  /** By context and then tag, where `ANY_TAG` counts every tag. */
  private readonly counters = new Map<number, Map<number, number>>();
  private counterCount = 0;
  /** Where every counter starts. */
  private floor = 0;
  private restarts = 0;

  /** The number of the latest message with this context and tag. */
  latest(context: number, tag: number): number {
    return this.counters.get(context)?.get(tag) ?? this.floor;
  }

  count(context: number, tag: number): void {
    if (this.counterCount >= MOST_COUNTERS) this.restart();
    this.ordinal++;
    let byTag = this.counters.get(context);
    if (byTag === undefined) this.counters.set(context, (byTag = new Map()));
    const before = byTag.size;
    byTag.set(tag, (byTag.get(tag) ?? this.floor) + 1);
    byTag.set(ANY_TAG, (byTag.get(ANY_TAG) ?? this.floor) + 1);
    this.counterCount += byTag.size - before;
  }

  /** The new floor lies above every number that a message or a receive has had. */
  private restart(): void {
    this.counters.clear();
    this.counterCount = 0;
    this.floor = this.ordinal + ++this.restarts * LONGEST_LEAD;
  }
}
