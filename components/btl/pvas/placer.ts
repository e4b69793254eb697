import { copyBytes, type Counter, type Counters, type TypedArray } from 'tsmpi/plugin/contract';
import type {
  Doorbell,
  PeerArray,
  PeerMemory,
  PlacementLink,
  ReceiveBoard,
} from 'tsmpi/plugin/shared-memory';
import { Double, NO_SLOT, type ReceiveQueue, Word } from './queue.js';

/** Every eager send counts in exactly one of these. */
export class Outcomes {
  readonly direct: Counter;
  readonly small: Counter;
  readonly lockBusy: Counter;
  readonly noMatch: Counter;
  readonly ordering: Counter;

  constructor(counters: Counters) {
    this.direct = counters.own('direct');
    this.small = counters.own('fallback_small');
    this.lockBusy = counters.own('fallback_lock_busy');
    this.noMatch = counters.own('fallback_no_match');
    this.ordering = counters.own('fallback_ordering');
  }
}

/** One end of a pair. */
export interface End {
  readonly rank: number;
  /** Its place among the ranks of the node. */
  readonly index: number;
  readonly queue: ReceiveQueue;
  readonly doorbell: Doorbell;
}

/** The sender's side: it finds the posted receive and writes straight into its buffer. */
export class Placer implements PlacementLink {
  /** The messages that have taken the ordinary path. It wraps. */
  private queued = 0;

  constructor(
    readonly board: ReceiveBoard,
    private readonly self: End,
    private readonly peer: End,
    private readonly peers: PeerMemory,
    private readonly minBytes: number,
    private readonly outcomes: Outcomes,
  ) {}

  place(context: number, source: number, tag: number, buffer: TypedArray, bytes: number): boolean {
    const { outcomes } = this;
    const { queue } = this.peer;
    if (bytes < this.minBytes) return fallBack(outcomes.small);
    if (queue.isEmpty) return fallBack(outcomes.noMatch);
    if (!queue.tryLock()) return fallBack(outcomes.lockBusy);

    // The paper has no such guard: an earlier message that is still queued may own the receive.
    const overtakes = queue.matchedFrom(this.self.index) !== this.queued;
    const slot = overtakes ? NO_SLOT : queue.find(context, source, tag);
    const target = slot === NO_SLOT ? undefined : this.reach(slot, bytes);
    if (target !== undefined) queue.claim(slot);
    queue.unlock();
    if (target === undefined) return fallBack(overtakes ? outcomes.ordering : outcomes.noMatch);

    copyBytes(target.memory, target.offset, buffer, 0, bytes);
    this.peers.release();
    queue.setWord(slot, Word.Source, source);
    queue.setWord(slot, Word.Tag, tag);
    queue.setWord(slot, Word.Bytes, bytes);
    queue.setWord(slot, Word.Filled, 1);
    this.peer.doorbell.ring();
    outcomes.direct.add(1);
    return true;
  }

  countQueued(): void {
    this.queued = (this.queued + 1) | 0;
  }

  countMatched(): void {
    this.self.queue.countMatched(this.peer.index);
  }

  /** A message that is too long takes the ordinary path, which reports the truncation. */
  private reach(slot: number, bytes: number): PeerArray | undefined {
    const { queue, rank } = this.peer;
    if (bytes > queue.double(slot, Double.Capacity)) return undefined;
    if (bytes < queue.word(slot, Word.Shortest)) return undefined;
    const generation = queue.double(slot, Double.Generation);
    return this.peers.tryView(rank, generation, queue.double(slot, Double.Address), bytes);
  }
}

function fallBack(reason: Counter): false {
  reason.add(1);
  return false;
}
