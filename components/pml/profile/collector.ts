import type { FragmentObserver, ProgramObserver } from 'tsmpi/plugin/monitor';
import { type Interval, MessageBounds } from './message-bounds.js';
import { type Call, type RegionSummary, RegionTotals, type Tally } from './totals.js';
import type { TransferTable } from './transfer-table.js';

export interface Instruments {
  /** Microseconds. */
  now(): number;
  /** What this rank's own CPU has copied so far. */
  bytesCopied(): number;
  onFragment(): void;
}

interface Message {
  readonly bytes: number;
}

/** The state of the clocks when a transfer was posted, or a fragment began. */
export interface Posting {
  readonly region: RegionTotals;
  readonly computeTime: number;
  readonly callTime: number;
}

/**
 * Splits a rank's time into computation and calls, and folds each transfer into totals as it ends.
 * Only an outermost call and the events of fragments read the clock.
 */
export class Collector implements ProgramObserver, FragmentObserver {
  readonly fragments: FragmentObserver = this;
  private readonly inFlight = new WeakMap<Message, MessageBounds>();
  private readonly unnamed = new RegionTotals(null);
  private readonly named = new Map<string, RegionTotals>();
  private readonly openRegions: { totals: RegionTotals }[] = [];
  private region = this.unnamed;
  private depth = 0;
  private lastReading: number;
  private computeTime = 0;
  private callTime = 0;
  /** The copies up to this count are not those of any transfer that is yet to end in this call. */
  private copiesClaimed = 0;
  private isInBlockingCall = false;

  constructor(
    private readonly table: TransferTable,
    private readonly instruments: Instruments,
  ) {
    this.lastReading = instruments.now();
  }

  enter(): void {
    if (this.depth === 0) {
      this.readClock();
      this.copiesClaimed = this.instruments.bytesCopied();
    }
    this.depth++;
  }

  /** For a call that copies for a transfer of its own, so that its copies say nothing of others. */
  enterBlocking(): void {
    this.enter();
    this.isInBlockingCall = true;
  }

  exit(): void {
    if (this.depth === 1) {
      this.readClock();
      this.isInBlockingCall = false;
    }
    this.depth--;
  }

  beginRegion(name: string): () => void {
    if (!this.named.has(name)) this.named.set(name, new RegionTotals(name));
    const opening = { totals: this.named.get(name)! };
    this.openRegions.push(opening);
    this.followRegions();
    return () => {
      // Asynchronous regions need not end in the reverse order of their beginnings.
      this.openRegions.splice(this.openRegions.indexOf(opening), 1);
      this.followRegions();
    };
  }

  begin(message: Message): (bytes: number) => void {
    this.readClock();
    const beginning = this.posting();
    return (bytes) => {
      const time = this.shareOf(message, bytes);
      this.countFragment(message).addMoved(bytes, time, this.since(beginning));
    };
  }

  copied(message: Message, bytes: number): void {
    this.copiesClaimed += bytes;
    this.countFragment(message).addCopied(bytes, this.shareOf(message, bytes));
  }

  /** A transfer that began and ended within one call, and so overlapped nothing. */
  countBlocking(call: Call, bytes: number, isEager: boolean): void {
    this.count(this.region.tallyOf(call, bytes), bytes, isEager);
  }

  /** An eager message, whose receiver sees only its end. */
  countArrival(call: Call, bytes: number, region: RegionTotals = this.region): void {
    const tally = region.tallyOf(call, bytes);
    tally.maxOverlap += this.count(tally, bytes, true);
  }

  /** Call it within the call that posts a transfer. */
  posting(): Posting {
    return { region: this.region, computeTime: this.computeTime, callTime: this.callTime };
  }

  /** Call it within the call in which a posted transfer ends. */
  countPosted(call: Call, message: Message, isEager: boolean, posting: Posting): void {
    const { bytes } = message;
    const whole = this.since(posting);
    const tally = posting.region.tallyOf(call, bytes);
    const time = this.count(tally, bytes, isEager);
    const bounds = this.inFlight.get(message) ?? new MessageBounds();
    // Of what no event has told, only the posting and the end are known.
    const untold = bytes - bounds.bytes;
    if (untold > 0 || bytes === 0) {
      const own = this.claimCopies(untold);
      if (own > 0) bounds.addCopied(own, this.shareOf(message, own));
      bounds.addMoved(untold - own, this.shareOf(message, untold - own), whole);
    }
    // Its fragments cannot all hide behind the same computation.
    const max = Math.min(bounds.max, whole.outside);
    tally.fragments += bounds.fragments;
    tally.ownCopyTime += bounds.ownCopyTime;
    tally.maxOverlap += max;
    tally.minOverlap += Math.min(max, bounds.min);
    if (!isEager && time > whole.outside + whole.inside) tally.calibrationErrors++;
  }

  /** How many of a transfer's bytes this rank has copied in the present call. */
  claimCopies(bytes: number): number {
    if (this.isInBlockingCall) return 0;
    const unclaimed = this.instruments.bytesCopied() - this.copiesClaimed;
    const own = Math.max(0, Math.min(bytes, unclaimed));
    this.copiesClaimed += own;
    return own;
  }

  summary(): RegionSummary[] {
    this.readClock();
    return [this.unnamed, ...this.named.values()].map((region) => region.summary());
  }

  private countFragment(message: Message): MessageBounds {
    if (!this.inFlight.has(message)) this.inFlight.set(message, new MessageBounds());
    const bounds = this.inFlight.get(message)!;
    bounds.fragments++;
    this.instruments.onFragment();
    return bounds;
  }

  /** The table is of whole messages, whose handshake a fragment does not repeat. */
  private shareOf(message: Message, bytes: number): number {
    const time = this.table.timeOf(message.bytes);
    return bytes === message.bytes ? time : (time * bytes) / message.bytes;
  }

  private since(beginning: Posting): Interval {
    this.readClock();
    return {
      outside: this.computeTime - beginning.computeTime,
      inside: this.callTime - beginning.callTime,
    };
  }

  private count(tally: Tally, bytes: number, isEager: boolean): number {
    const time = this.table.timeOf(bytes);
    tally.transfers++;
    tally.bytes += bytes;
    tally.transferTime += time;
    if (isEager) tally.eager++;
    return time;
  }

  private followRegions(): void {
    this.readClock();
    this.region = this.openRegions.at(-1)?.totals ?? this.unnamed;
  }

  private readClock(): void {
    const now = this.instruments.now();
    const passed = now - this.lastReading;
    this.lastReading = now;
    if (this.depth === 0) {
      this.computeTime += passed;
      this.region.computeTime += passed;
    } else {
      this.callTime += passed;
      this.region.callTime += passed;
    }
  }
}
