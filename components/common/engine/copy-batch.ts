import type { Peer } from './peer.js';
import type { Share } from './policy.js';

/** The copies that one side makes for one message. The peer hears of them once, when all have ended. */
export abstract class CopyBatch implements Share {
  /** The policy's own call, and the copies and steps that it has left running. */
  private unfinished = 1;
  private listener: (() => void) | undefined = undefined;

  constructor(protected readonly remote: Peer) {}

  get peer(): number {
    return this.remote.worldRank;
  }

  defer(step: () => void): void {
    this.beginPart();
    this.remote.engine.deferred.add(() => {
      step();
      this.endPart();
    });
  }

  whenCopied(listener: () => void): void {
    const earlier = this.listener;
    this.listener = earlier === undefined ? listener : () => (earlier(), listener());
  }

  protected beginPart(): void {
    this.unfinished++;
  }

  protected endPart(): void {
    if (--this.unfinished > 0) return;
    this.listener?.();
    this.report();
  }

  protected abstract report(): void;
}
