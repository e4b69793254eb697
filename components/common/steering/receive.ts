import type { TypedArray } from '../../../framework/base/views.js';
import { type Matching, Receive, type Senders } from '../engine/receive.js';
import { microseconds, pollUntil } from './clock.js';
import type { Arrival, Steering } from './contract.js';
import type { SteeredPair } from './pair.js';

let receivesPosted = 0;

/** A receive of the program's. A small one has no hooks, but its cancelling concerns others' RTRs. */
export class SteeredReceive extends Receive implements Arrival {
  readonly serial = receivesPosted++;
  readonly postedAt: number;
  private isAwaited = false;

  constructor(
    engine: Matching,
    senders: Senders,
    context: number,
    blocking: boolean,
    public pair: SteeredPair | undefined,
    private readonly hooks: Steering | undefined,
  ) {
    super(engine, senders, context, blocking);
    this.postedAt = hooks === undefined ? 0 : microseconds();
  }

  override start(buffer: TypedArray | undefined, source: number, tag: number): this {
    this.tag = tag;
    this.hooks?.willPost?.(this);
    super.start(buffer, source, tag);
    this.hooks?.didPost?.(this);
    return this;
  }

  override beginWait(): void {
    if (this.isAwaited || this.engine.isClosing) return;
    this.isAwaited = true;
    this.hooks?.awaitReceive?.(this);
  }

  override cancel(): boolean {
    if (!this.isPosted || this.pair?.readyReceives.tryWithdrawFrom(this) === false) return false;
    return super.cancel();
  }

  onMatched(pair: SteeredPair, bytes: number, note: readonly number[]): void {
    this.pair = pair;
    this.hooks?.onMatched?.(this, bytes, note);
  }

  pollForMatch(delay: number): void {
    pollUntil(this.engine.progress, () => !this.isPosted, delay);
  }

  tryOffer(): boolean {
    return this.pair?.readyReceives.tryOffer(this) ?? false;
  }
}
