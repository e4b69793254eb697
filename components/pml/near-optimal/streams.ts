import type { Protocol } from './scenarios.js';

const MOST_STREAMS = 4096;

/** The messages between two ranks, one way, with one context and tag: in effect, one call site. */
export class Stream {
  protocol: Protocol = 'rget';
  /** At the sender: the time from the last send's start to its wait, once one was waited for. */
  timeToWait = Infinity;
  private candidate: Protocol = 'rget';
  private votes = 0;

  /** At the receiver. Returns whether the protocol has changed. */
  vote(protocol: Protocol, needed: number): boolean {
    this.votes = protocol === this.candidate ? this.votes + 1 : 1;
    this.candidate = protocol;
    if (protocol === this.protocol || this.votes < needed) return false;
    this.protocol = protocol;
    return true;
  }
}

/** The oldest are forgotten. Ends that then disagree are slower, but still right. */
export class Streams {
  private readonly byKey = new Map<string, Stream>();

  of(rank: number, { context, tag }: { context: number; tag: number }): Stream {
    const key = `${rank} ${context} ${tag}`;
    let stream = this.byKey.get(key);
    if (stream === undefined) {
      if (this.byKey.size === MOST_STREAMS) this.byKey.delete(this.byKey.keys().next().value!);
      this.byKey.set(key, (stream = new Stream()));
    }
    return stream;
  }
}
