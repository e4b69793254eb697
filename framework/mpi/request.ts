import { MpiError, show } from '../base/errors.js';
import type { TypedArray } from '../base/views.js';
import type { Shortcut } from '../pml/contract.js';
import { anyOf } from '../progress/needs.js';
import { COMPLETED, type Condition, needsOf, type Pending } from '../progress/pending.js';
import type { Postponable } from './postponed.js';
import type { Runtime } from './runtime.js';
import { emptyStatus, type Status } from './status.js';

/** A request fails in whichever call moves its traffic, and the program must see its own. */
function atThisCall(error: unknown, pending: Pending): unknown {
  if (error instanceof MpiError)
    error.moveToCurrentCall(pending.startedBy, pending.describe().what);
  return error;
}

function block(runtime: Runtime, pending: Pending, condition: Condition): void {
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
  shortcut: Shortcut | undefined = undefined;
  /** @internal */
  buffer: TypedArray | undefined = undefined;
  /** @internal */
  capacity = 0;
  /** @internal */
  source = 0;
  /** @internal */
  tag = 0;
  /** @internal */
  later: Postponable | undefined = undefined;
  private promise: Promise<Result> | undefined = undefined;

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

  /** Returns the result if the operation is complete, and otherwise `undefined`. Never blocks. */
  test(): Result | undefined {
    const pending = this.posted();
    if (pending.done || this.runtime.liveProgress().test(pending)) return this.collect(pending);
    const { vainPolls } = this.runtime.watchdog;
    if (vainPolls.isDue()) vainPolls.sampleTest(pending);
    return undefined;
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

  private async settle(): Promise<Result> {
    const { background } = this.runtime.progress;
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
    return this.collect(pending);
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

function notRequests(requests: unknown): MpiError {
  return new MpiError('ERR_ARG', { problem: `${show(requests)} is not an array of requests` });
}

function checkRequests<Result>(requests: readonly Request<Result>[]): void {
  if (!Array.isArray(requests)) throw notRequests(requests);
  for (let index = 0; index < requests.length; index++) {
    if (!(requests[index] instanceof Request)) throw notRequests(requests);
  }
}

/** Blocks until all are complete. If some failed it throws the first error, after the rest end. */
export function waitAll<Result = Status>(requests: readonly Request<Result>[]): Result[] {
  checkRequests(requests);
  const results = new Array<Result>(requests.length);
  for (let index = 0; index < requests.length; index++) {
    const request = requests[index];
    if (request.pending === undefined) request.runtime.postponed.settle(request);
    if (request.pending !== COMPLETED) return waitInLoop(requests);
    request.collected = true;
    results[index] = request.result!;
  }
  return results;
}

function waitInLoop<Result>(requests: readonly Request<Result>[]): Result[] {
  const pendings = requests.map((request) => request.posted());
  const [{ runtime }] = requests;
  for (const pending of pendings) pending.beginWait?.();
  runtime.progress.allAwaited = pendings;
  try {
    for (const pending of pendings) if (!pending.done) block(runtime, pending, pending);
  } finally {
    runtime.progress.allAwaited = undefined;
  }
  return requests.map((request) => request.wait());
}

/**
 * Blocks until one more is complete. Requests that have given their result are passed over, so a
 * loop can hand in the same array each time; when none is left, `index` is -1.
 */
export function waitAny<Result = Status>(
  requests: readonly Request<Result>[],
): { index: number; status: Result } {
  checkRequests(requests);
  const firstDone = (): number =>
    requests.findIndex((request) => request.posted().done && !request.collected);

  if (firstDone() < 0) {
    const active = requests.flatMap((request) => (request.collected ? [] : request.posted()));
    if (active.length === 0) return { index: -1, status: emptyStatus() as Result };
    for (const pending of active) pending.beginWait?.();
    block(requests[0].runtime, active[0], {
      isMet: () => active.some((pending) => pending.done),
      obstacle(blocked) {
        const obstacles = active.map((pending) => pending.obstacle(blocked));
        return obstacles.includes(undefined) ? undefined : obstacles[0];
      },
      describe() {
        const first = active[0].describe();
        const others = active.length - 1;
        return others > 0 ? { ...first, what: `${first.what} or ${others} more` } : first;
      },
      needs: () => anyOf(active.map((pending) => needsOf(pending))),
      hasWorkInFlight: () => active.some((pending) => pending.hasWorkInFlight()),
    });
  }
  const index = firstDone();
  return { index, status: requests[index].wait() };
}
