import type { Counter } from '../../../framework/base/counters.js';
import { Fifo } from '../../../framework/base/fifo.js';
import { NO_BYTES, type TypedArray } from '../../../framework/base/views.js';
import type { FragmentLink } from '../../../framework/btl/contract.js';
import type { Lane } from '../../../framework/btl/route.js';
import type { Poller, Progress } from '../../../framework/progress/progress.js';
import { type Frame, highWord, lowWord } from './frames.js';
import type { Origin } from './in-flight.js';

type Source = Pick<Origin, 'buffer' | 'gather'>;

/** Something that has fragments to send. */
export interface Outgoing {
  /** Sends what it can, and returns whether that was all. */
  flush(): boolean;
}

/** All that goes to one peer. What finds the link full waits here, in order, for room. */
export class Outbox implements Poller {
  /** It waits for room, which the link's own poller notices. */
  readonly isPassive = true;
  /** Whether nothing waits, so that a new message may go straight to the link. */
  isEmpty = true;
  /** Set once the peer reads no more; from then on everything counts as sent. */
  discards = false;

  private readonly link: FragmentLink;
  private readonly laneBytes: Counter;
  private readonly ordered = new Fifo<Outgoing>();
  // Apart, so that a long stream holds up neither new messages nor the peer's own transfers.
  private readonly streams = new Fifo<Outgoing>();
  private sentFragments = 0;

  constructor(
    lane: Lane<FragmentLink>,
    private readonly progress: Progress,
    private readonly bytesCopied: Counter,
  ) {
    this.link = lane.link;
    this.laneBytes = lane.bytes;
  }

  /** Sends part of a program's buffer now, or returns false. */
  tryPayload(
    kind: Frame,
    a: number,
    b: number,
    c: number,
    buffer: TypedArray,
    offset: number,
    bytes: number,
  ): boolean {
    if (this.discards) return true;
    if (!this.link.send(kind, a, b, c, buffer, offset, bytes)) return false;
    this.laneBytes.add(bytes);
    this.bytesCopied.add(bytes);
    this.sentFragments = (this.sentFragments + 1) | 0;
    return true;
  }

  /** Sends the first fragment of a range now, and returns its bytes: 0 if there is no room. */
  tryPart(kind: Frame, id: number, origin: Source, from: number, to: number): number {
    const bytes = Math.min(this.link.fragmentLimit, to - from);
    const gathered = origin.gather?.(from, bytes);
    const [buffer, at] = gathered ? [gathered, 0] : [origin.buffer, from];
    return this.tryPayload(kind, id, highWord(from), lowWord(from), buffer, at, bytes) ? bytes : 0;
  }

  /** Sends a control fragment now, or returns false. */
  tryControl(kind: Frame, a: number, b: number, c: number, fields: TypedArray = NO_BYTES): boolean {
    if (this.discards) return true;
    if (!this.link.send(kind, a, b, c, fields, 0, fields.byteLength)) return false;
    this.sentFragments = (this.sentFragments + 1) | 0;
    return true;
  }

  /** Sends a control fragment now or later. */
  control(kind: Frame, a = 0, b = 0, c = 0, fields: TypedArray = NO_BYTES): void {
    if (this.isEmpty && this.tryControl(kind, a, b, c, fields)) return;
    const kept = fields.slice();
    this.enqueue(this.ordered, { flush: () => this.tryControl(kind, a, b, c, kept) });
  }

  /** Sends a control fragment that carries a number of bytes. */
  report(kind: Frame, id: number, bytes: number): void {
    this.control(kind, id, highWord(bytes), lowWord(bytes));
  }

  /** Sends a message, after all earlier ones. */
  post(message: Outgoing): void {
    if (!this.isEmpty) this.poll();
    if (!this.isEmpty || !message.flush()) this.enqueue(this.ordered, message);
  }

  /** Sends data that a receive has asked for. */
  stream(data: Outgoing): void {
    this.enqueue(this.streams, data);
  }

  poll(): boolean {
    if (this.isEmpty) return false;
    const before = this.sentFragments;
    // A finished stream may have queued a control fragment.
    if (drain(this.ordered) && drain(this.streams) && drain(this.ordered)) {
      this.isEmpty = true;
      this.progress.remove(this);
      this.progress.background.release();
      return true;
    }
    return this.sentFragments !== before;
  }

  private enqueue(queue: Fifo<Outgoing>, item: Outgoing): void {
    queue.push(item);
    if (!this.isEmpty) return;
    this.isEmpty = false;
    this.progress.add(this);
    this.progress.background.hold();
  }
}

function drain(queue: Fifo<Outgoing>): boolean {
  for (let item = queue.first; item !== undefined; item = queue.first) {
    if (!item.flush()) return false;
    queue.shift();
  }
  return true;
}
