import type { CollComm, TypedArray } from 'tsmpi/plugin/contract';
import {
  type Areas,
  FIRST_GENERATION,
  type Flags,
  hasReached,
  Layout,
  nextGeneration,
  SharedSegment,
} from 'tsmpi/plugin/shared-collectives';
import { CACHE_LINE_BYTES } from 'tsmpi/plugin/shared-memory';

const enum Ring {
  /** How many calls a rank can be ahead of the slowest reader of its slots. */
  Depth = 8,
  /** A rank says how far it has come once in so many calls. */
  ReportEvery = 4,
  /** What a rank knows of the others must never be 2^31 calls old: it would look new. */
  RefreshEvery = 1 << 16,
}

/** A slot begins with a line of flag, size and small payload. A larger payload follows that line. */
const enum Slot {
  Size = 4,
  Inline = 8,
  InlineBytes = 56,
}

/** A ring of slots for each rank. Call n uses slot n of each, so all agree without being told. */
export class Slots {
  readonly segment: SharedSegment;
  private readonly flags: Flags;
  private readonly slots: Areas;
  private readonly reports: Areas;
  /** The last call that each rank is known to have finished. */
  private readonly finished: Int32Array;
  private call = FIRST_GENERATION;

  constructor(
    private readonly comm: CollComm,
    payloadBytes: number,
  ) {
    const layout = new Layout(comm.size);
    // An odd number of line pairs, so that the slots' first lines spread over the cache's sets.
    const pairs = Math.ceil((CACHE_LINE_BYTES + payloadBytes) / (2 * CACHE_LINE_BYTES)) | 1;
    this.reports = layout.flags({ count: 2 });
    this.slots = layout.perRank(pairs * 2 * CACHE_LINE_BYTES, { count: Ring.Depth });
    this.segment = SharedSegment.create(comm, layout, ({ flags }) => {
      for (let slot = 0; slot < Ring.Depth; slot++) {
        flags.store(this.slots.at(comm.rank, slot), FIRST_GENERATION);
      }
    });
    this.flags = this.segment.flags;
    this.finished = new Int32Array(comm.size).fill(FIRST_GENERATION);
  }

  /** Begins a call in which this rank's payload goes to all others. */
  post(source: TypedArray, bytes: number): void {
    const { flags } = this;
    const { rank, others } = this.comm;
    this.begin();
    const previousUse = nextGeneration(this.call, -Ring.Depth);
    for (let i = 0; i < others.length; i++) {
      if (!hasReached(this.finished[others[i]], previousUse)) this.awaitReader(others[i]);
    }
    const slot = this.slotOf(rank);
    this.segment.write(payloadOf(slot, bytes), source, 0, bytes);
    flags.storeSize(slot + Slot.Size, bytes);
    flags.signalAll(slot, this.call, others);
    if (bytes > Slot.InlineBytes) this.prepareFor(bytes);
  }

  /** Begins a call in which this rank only reads. */
  skip(): void {
    const { comm, flags } = this;
    if (this.begin()) flags.wakeAll(comm.others);
    // No flag may fall 2^31 calls behind.
    flags.store(this.slotOf(comm.rank), this.call);
  }

  /** Waits for a rank's payload in this call, and returns where it lies. */
  await(rank: number, bytes: number): number {
    const { flags, call } = this;
    const slot = this.slotOf(rank);
    flags.waitFor(slot, call, rank);
    flags.checkSize(slot + Slot.Size, bytes, rank);
    this.finished[rank] = nextGeneration(call, -1);
    return payloadOf(slot, bytes);
  }

  /** Returns whether it has made a report, which a writer may be waiting for. */
  private begin(): boolean {
    const last = this.call;
    this.call = nextGeneration(last);
    if ((last & (Ring.ReportEvery - 1)) !== 0) return false;
    this.flags.store(this.reports.at(this.comm.rank), last);
    if ((last & (Ring.RefreshEvery - 1)) === 0) this.readReports();
    return true;
  }

  private readReports(): void {
    const { flags, reports, finished } = this;
    for (const rank of this.comm.others) finished[rank] = flags.load(reports.at(rank));
  }

  /** Programs repeat their calls. Two ahead also suits roots that take turns. */
  private prepareFor(bytes: number): void {
    const { rank, others } = this.comm;
    const later = nextGeneration(this.call, 2);
    const previousUse = nextGeneration(later, -Ring.Depth);
    for (let i = 0; i < others.length; i++) {
      if (!hasReached(this.finished[others[i]], previousUse)) return;
    }
    const slot = this.slots.at(rank, later & (Ring.Depth - 1));
    this.segment.region.preclaim(payloadOf(slot, bytes), bytes);
  }

  private awaitReader(rank: number): void {
    const { flags } = this;
    const report = this.reports.at(rank);
    flags.wakeAll(this.comm.others);
    flags.waitFor(report, nextGeneration(this.call, -Ring.Depth), rank);
    this.finished[rank] = flags.load(report);
  }

  private slotOf(rank: number): number {
    return this.slots.at(rank, this.call & (Ring.Depth - 1));
  }
}

function payloadOf(slot: number, bytes: number): number {
  return slot + (bytes <= Slot.InlineBytes ? Slot.Inline : CACHE_LINE_BYTES);
}
