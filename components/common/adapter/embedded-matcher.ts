import type { TypedArray } from '../../../framework/base/views.js';
import { loadAcquire } from '../../../framework/memory/ordering.js';
import { type Pin, pin } from '../../../framework/memory/pin.js';
import { CACHE_LINE_BYTES } from '../../../framework/memory/region.js';
import { Segment, type SegmentHandle } from '../../../framework/memory/segment.js';
import type {
  Awaited,
  MatcherListener,
  Offer,
  ReadyToSend,
  Sighting,
  TagMatcher,
} from '../devices/device-matching.js';
import { type NativeMatcher, WORK_STATUSES } from './addon.js';

/** As in matcher_traffic.c. */
const enum Field {
  Station,
  Ordinal,
  Bytes,
  SendId,
  KeySlot,
  KeySerial,
  ContextSequence,
  TagSequence,
  Context,
  Tag,
  MayPrefetch,
  Count,
}

const REPORT_FIELDS = 3;

export interface StationEndpoint {
  readonly regions: SegmentHandle;
  readonly station?: {
    /** The rank's place among those of the node. */
    readonly number: number;
    readonly mailbox: SegmentHandle;
    readonly doorbell: SegmentHandle;
  };
}

/** Tag matching in software. The addon does the work; this keeps its buffers pinned. */
export class EmbeddedMatcher implements TagMatcher<StationEndpoint> {
  private readonly fields = new Float64Array(Field.Count);
  private readonly report = new Float64Array(REPORT_FIELDS);
  private readonly sequences: Float64Array;
  private readonly receivePins: (Pin | undefined)[] = [];
  private readonly messagePins: (Pin | undefined)[] = [];
  /** The mailbox's count of completions, so that an idle poll calls no native code. */
  private readonly completions: Int32Array;
  private completionsSeen = 0;

  constructor(
    private readonly matcher: NativeMatcher,
    mailbox: Segment,
    stations: number,
    private readonly isManual: boolean,
  ) {
    this.sequences = new Float64Array(stations);
    this.completions = new Int32Array(mailbox.map(0, CACHE_LINE_BYTES), 0, 1);
  }

  connect({ regions, station }: StationEndpoint): number {
    const { number, mailbox, doorbell } = station!;
    const files: Segment[] = [];
    try {
      for (const handle of [regions, mailbox, doorbell]) files.push(Segment.open(handle));
      this.matcher.attach(number, files[0].fd, files[1].fd, files[2].fd);
      return number;
    } finally {
      for (const file of files) file.close();
    }
  }

  offer(station: number, offer: Offer): void {
    const fields = this.pack(station, offer);
    fields[Field.ContextSequence] = offer.contextSequence;
    fields[Field.TagSequence] = offer.tagSequence;
    fields[Field.Context] = offer.context;
    fields[Field.Tag] = offer.tag;
    fields[Field.MayPrefetch] = +offer.mayPrefetch;
    this.matcher.offer(fields);
  }

  offload(
    buffer: TypedArray,
    context: number,
    tag: number,
    awaited: readonly Awaited[],
  ): number | undefined {
    const held = pin(buffer);
    if (held === undefined) return undefined;
    const sequences = this.sequences.fill(0);
    for (const { station, sequence } of awaited) sequences[station] = sequence;
    const receive = this.matcher.offload(buffer, context, tag, sequences);
    if (receive < 0) return void held.release();
    this.receivePins[receive] = held;
    return receive;
  }

  withdraw(receive: number): boolean {
    if (!this.matcher.withdraw(receive)) return false;
    take(this.receivePins, receive)?.release();
    return true;
  }

  see(station: number, announced: ReadyToSend): Sighting | undefined {
    const message = this.matcher.see(this.pack(station, announced), this.report);
    if (message < 0) return undefined;
    const receive = this.report[0] | 0;
    if (receive < 0) return { message, receive: undefined };
    this.messagePins[message] = take(this.receivePins, receive);
    return { message, receive };
  }

  allowPrefetch(message: number): void {
    this.matcher.allowPrefetch(message);
  }

  release(message: number): boolean {
    return this.matcher.release(message);
  }

  deliver(message: number, buffer: TypedArray, atOnce: boolean): boolean {
    if ((this.messagePins[message] = pin(buffer)) === undefined) return false;
    this.matcher.deliver(message, buffer, +atOnce);
    return true;
  }

  setPrefetching(wanted: boolean): void {
    this.matcher.setPrefetching(+wanted);
  }

  step(): boolean {
    return this.matcher.step();
  }

  poll(listener: MatcherListener): boolean {
    const stepped = this.isManual && this.matcher.step();
    const completions = loadAcquire(this.completions, 0);
    if (completions === this.completionsSeen) return stepped;
    this.completionsSeen = completions;
    while (this.reapSend(listener) || this.reapReceive(listener));
    return true;
  }

  isBusy(): boolean {
    return this.matcher.isBusy();
  }

  now(): number {
    return this.matcher.now();
  }

  close(): void {
    this.matcher.close();
    for (const held of [...this.receivePins.splice(0), ...this.messagePins.splice(0)]) {
      held?.release();
    }
  }

  private pack(station: number, { ordinal, bytes, sendId, key }: ReadyToSend): Float64Array {
    const { fields } = this;
    fields[Field.Station] = station;
    fields[Field.Ordinal] = ordinal;
    fields[Field.Bytes] = bytes;
    fields[Field.SendId] = sendId;
    fields[Field.KeySlot] = key[0];
    fields[Field.KeySerial] = key[1];
    return fields;
  }

  private reapSend(listener: MatcherListener): boolean {
    const station = this.matcher.reapSend(this.report);
    if (station < 0) return false;
    listener.onSent(station, this.report[0] | 0);
    return true;
  }

  private reapReceive(listener: MatcherListener): boolean {
    const { report } = this;
    const message = this.matcher.reapReceive(report);
    if (message < 0) return false;
    take(this.messagePins, message)?.release();
    listener.onDelivered({
      message,
      status: WORK_STATUSES[report[0]],
      senderKnows: report[1] !== 0,
      prefetchedAt: report[2] === 0 ? undefined : report[2],
    });
    return true;
  }
}

function take(pins: (Pin | undefined)[], index: number): Pin | undefined {
  const held = pins[index];
  pins[index] = undefined;
  return held;
}
