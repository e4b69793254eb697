import {
  type FragmentLink,
  type FragmentReceiver,
  type Poller,
  type Progress,
  Region,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import { roundUp } from 'tsmpi/plugin/shared-memory';

const SMALLEST_QUEUE_BYTES = 64 * 1024;
const HEADER_BYTES = 24;

/** A private queue of fragments, which the next poll empties. */
export class Loopback implements FragmentLink, Poller {
  readonly fragmentLimit: number;
  private readonly queue: Region;
  private used = 0;
  private receiver!: FragmentReceiver;

  constructor(
    private readonly progress: Progress,
    readonly eagerLimit: number,
  ) {
    this.fragmentLimit = Math.max(eagerLimit, SMALLEST_QUEUE_BYTES);
    this.queue = new Region(new ArrayBuffer(HEADER_BYTES + roundUp(this.fragmentLimit, 8)));
  }

  listen(receiver: FragmentReceiver): void {
    this.receiver = receiver;
  }

  send(
    kind: number,
    a: number,
    b: number,
    c: number,
    payload: TypedArray,
    offset: number,
    bytes: number,
  ): boolean {
    const { queue, used } = this;
    const end = used + HEADER_BYTES + roundUp(bytes, 8);
    if (end > queue.bytes.length) return false;
    queue.words.set([kind, a, b, c, bytes], used / 4);
    queue.write(used + HEADER_BYTES, payload, offset, bytes);
    this.used = end;
    // Polled only while it holds something, so that other traffic pays nothing for it.
    if (used === 0) this.progress.add(this);
    this.progress.background.schedule();
    return true;
  }

  poll(): boolean {
    const { queue } = this;
    // Delivery may append answers, and this loop takes those too.
    for (let at = 0; at < this.used;) {
      const [kind, a, b, c, bytes] = queue.words.subarray(at / 4, (at + HEADER_BYTES) / 4);
      this.receiver.onFragment(kind, a, b, c, queue, at + HEADER_BYTES, bytes);
      at += HEADER_BYTES + roundUp(bytes, 8);
    }
    this.used = 0;
    this.progress.remove(this);
    return true;
  }
}
