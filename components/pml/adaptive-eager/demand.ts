import type { AdaptiveParams } from './params.js';

const HEADER_BYTES = 64;
/** Lets in the messages that lie just above a power of two. */
const OFFSET_BYTES = 1024;

/** What the rendezvous messages to one peer say about its eager limit. */
export class Demand {
  private messages = 0;
  private bytes = 0;
  private overlapsInARow = 0;

  constructor(private readonly params: AdaptiveParams) {}

  /** The paper's new threshold, or 0 without a message to go by. */
  get limit(): number {
    if (this.messages === 0) return 0;
    return 2 ** Math.ceil(Math.log2(this.bytes / this.messages)) + OFFSET_BYTES;
  }

  get wouldGain(): boolean {
    return this.overlapsInARow >= this.params.samples;
  }

  onRendezvous(bytes: number): void {
    this.messages++;
    this.bytes += bytes + HEADER_BYTES;
  }

  /** A non-blocking send was left alone for this many microseconds. */
  onWait(bytes: number, elapsed: number): void {
    const { overlap, bandwidth } = this.params;
    this.overlapsInARow = elapsed >= (overlap * bytes) / bandwidth ? this.overlapsInARow + 1 : 0;
  }
}
