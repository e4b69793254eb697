/** Time outside and inside calls: the paper's C and N. */
export interface Interval {
  readonly outside: number;
  readonly inside: number;
}

/** The sums over the fragments of one message. Each has its share of the message's transfer time. */
export class MessageBounds {
  fragments = 0;
  bytes = 0;
  min = 0;
  max = 0;
  ownCopyTime = 0;

  /** A fragment that a peer or an adapter has moved, at some time within the interval. */
  addMoved(bytes: number, time: number, { outside, inside }: Interval): void {
    const max = Math.min(outside, time);
    this.bytes += bytes;
    this.max += max;
    this.min += Math.min(max, Math.max(0, time - inside));
  }

  /** In shared memory a rank is often its own adapter, and what it copies it cannot hide. */
  addCopied(bytes: number, time: number): void {
    this.bytes += bytes;
    this.ownCopyTime += time;
  }
}
