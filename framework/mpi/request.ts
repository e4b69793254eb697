import { MpiError } from '../base/errors.js';
import type { Elements } from '../memory/strided.js';
import { COMPLETED, type Condition, type Pending } from '../progress/pending.js';
import type { Postponable, Receiver } from './postponed.js';
import type { Runtime } from './runtime.js';
import type { Status } from './status.js';

/** A request fails in whichever call moves its traffic, and the program must see its own. */
function atThisCall(error: unknown, pending: Pending): unknown {
  if (error instanceof MpiError)
    error.moveToCurrentCall(pending.startedBy, pending.describe().what);
  return error;
}

export function block(runtime: Runtime, pending: Pending, condition: Condition): void {
  try {
    runtime.liveProgress().wait(condition);
  } catch (error) {
    throw atThisCall(error, pending);
  }
}

/** An operation in flight. Leave its buffers alone until it is complete. */
export class Request<Result = Status> implements PromiseLike<Result> {
  /** @internal Whether the program has had the result, after which `waitAny` passes over it. */
  collected = false;
  /** @internal This and the next five are those of a `Postponable`. */
  receiver: Receiver | undefined = undefined;
  /** @internal */
  buffer: Elements | undefined = undefined;
  /** @internal */
  capacity = 0;
  /** @internal */
  source = 0;
  /** @internal */
  tag = 0;
  /** @internal */
  later: Postponable | undefined = undefined;
  /** @internal */
  protected promise: Promise<Result> | undefined = undefined;

  /** @internal */
  constructor(
    /** @internal A receive that is postponed has none. */ public pending: Pending | undefined,
    /** @internal */ readonly runtime: Runtime,
    /** @internal Until the result is known. */ public makeResult: (() => Result) | undefined,
    /** @internal */ public result: Result | undefined = undefined,
  ) {}

  /** Blocks until the operation is complete. */
  wait(): Result {
    if (this.pending === undefined) this.runtime.postponed.settle(this);
    const pending = this.pending!;
    if (pending === COMPLETED) {
      this.collected = true;
      return this.result!;
    }
    pending.beginWait?.();
    if (!pending.done) block(this.runtime, pending, pending);
    return this.collect(pending);
  }

  /** Whether the operation is complete, so that `wait` would return or throw at once. Never blocks. */
  get done(): boolean {
    const isDone = this.poll();
    if (isDone) this.runtime.pml.onCollected?.(this.pending!);
    return isDone;
  }

  /** Returns the result if the operation is complete, and otherwise `undefined`. Never blocks. */
  test(): Result | undefined {
    return this.poll() ? this.collect(this.pending!) : undefined;
  }

  /**
   * Withdraws a receive that has not matched, and returns whether it did. The request is then
   * complete, with `cancelled` in its status. Anything else goes on, and must still be waited for.
   */
  cancel(): boolean {
    const pending = this.posted();
    const isWithdrawn = pending.cancel();
    if (isWithdrawn) this.runtime.pml.onCollected?.(pending);
    return isWithdrawn;
  }

  /** `await request` waits while timers and I/O go on. */
  then<Fulfilled = Result, Rejected = never>(
    onFulfilled?: ((result: Result) => Fulfilled | PromiseLike<Fulfilled>) | null,
    onRejected?: ((error: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    return (this.promise ??= this.settle()).then(onFulfilled, onRejected);
  }

  /** @internal */
  posted(): Pending {
    if (this.pending === undefined) this.runtime.postponed.poll();
    return this.pending!;
  }

  /** @internal Leaves its receive unposted for now. */
  postpone(receiver: Receiver, buffer: Elements, bytes: number, source: number, tag: number): void {
    this.pending = undefined;
    this.receiver = receiver;
    this.buffer = buffer;
    this.capacity = bytes;
    this.source = source | 0;
    this.tag = tag | 0;
    this.runtime.postponed.add(this);
  }

  /** @internal How often it has been started again. */
  protected get round(): number {
    return 0;
  }

  private poll(): boolean {
    const pending = this.posted();
    if (pending.done || this.runtime.liveProgress().test(pending)) return true;
    const { vainPolls } = this.runtime.watchdog;
    if (vainPolls.isDue()) vainPolls.sampleTest(pending);
    return false;
  }

  private async settle(): Promise<Result> {
    const { background } = this.runtime.progress;
    const { round } = this;
    const patience = this.pending?.done ? 0 : background.patience();
    if (this.pending === undefined) this.runtime.postponed.settle(this, patience);
    const pending = this.pending!;
    pending.beginWait?.();
    if (!pending.done) this.runtime.liveProgress();
    try {
      // Even so, since only a function that has awaited knows the program's line.
      await (background.endsInThisTurn(pending) ? undefined : background.completion(pending));
    } catch (error) {
      throw atThisCall(error, pending);
    }
    if (round === this.round) return this.collect(pending);
    // The program has taken the result another way, and started the request again.
    if (pending.error !== undefined) throw atThisCall(pending.error, pending);
    return this.result!;
  }

  private collect(pending: Pending): Result {
    this.collected = true;
    this.runtime.pml.onCollected?.(pending);
    if (pending.error !== undefined) throw atThisCall(pending.error, pending);
    if (this.makeResult !== undefined) this.result = this.makeResult();
    this.makeResult = undefined;
    return this.result!;
  }
}
