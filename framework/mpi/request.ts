import { MpiError, show } from '../base/errors.js';
import { anyOf } from '../progress/needs.js';
import { type Condition, needsOf, type Pending } from '../progress/pending.js';
import type { Runtime } from './runtime.js';
import { emptyStatus, type Status } from './status.js';

/** A request fails in whichever call moves its traffic, and the program must see its own. */
function atThisCall(error: unknown, pending: Pending): unknown {
  if (error instanceof MpiError)
    error.moveToCurrentCall(pending.startedBy, pending.describe().what);
  return error;
}

function block({ pending, runtime }: Request<unknown>, condition: Condition): void {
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
  private outcome: { result: Result } | undefined = undefined;
  private promise: Promise<Result> | undefined = undefined;

  /** @internal */
  constructor(
    /** @internal */ readonly pending: Pending,
    /** @internal */ readonly runtime: Runtime,
    private readonly makeResult: () => Result,
  ) {}

  /** Blocks until the operation is complete. */
  wait(): Result {
    this.pending.beginWait?.();
    if (!this.pending.done) block(this, this.pending);
    return this.collect();
  }

  /** Returns the result if the operation is complete, and otherwise `undefined`. Never blocks. */
  test(): Result | undefined {
    const done = this.pending.done || this.runtime.liveProgress().test(this.pending);
    if (done) return this.collect();
    const { vainPolls } = this.runtime.watchdog;
    if (vainPolls.isDue()) vainPolls.sampleTest(this.pending);
    return undefined;
  }

  /**
   * Withdraws a receive that has not matched, and returns whether it did. The request is then
   * complete, with `cancelled` in its status. Anything else goes on, and must still be waited for.
   */
  cancel(): boolean {
    const isWithdrawn = this.pending.cancel();
    if (isWithdrawn) this.runtime.pml.onCollected?.(this.pending);
    return isWithdrawn;
  }

  /** `await request` waits while timers and I/O go on. */
  then<Fulfilled = Result, Rejected = never>(
    onFulfilled?: ((result: Result) => Fulfilled | PromiseLike<Fulfilled>) | null,
    onRejected?: ((error: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    return (this.promise ??= this.settle()).then(onFulfilled, onRejected);
  }

  private async settle(): Promise<Result> {
    this.pending.beginWait?.();
    if (!this.pending.done) this.runtime.liveProgress();
    try {
      await this.runtime.progress.background.completion(this.pending);
    } catch (error) {
      throw atThisCall(error, this.pending);
    }
    return this.collect();
  }

  private collect(): Result {
    this.collected = true;
    this.runtime.pml.onCollected?.(this.pending);
    if (this.pending.error !== undefined) throw atThisCall(this.pending.error, this.pending);
    return (this.outcome ??= { result: this.makeResult() }).result;
  }
}

function checkRequests<Result>(requests: readonly Request<Result>[]): void {
  if (Array.isArray(requests) && requests.every((request) => request instanceof Request)) return;
  throw new MpiError('ERR_ARG', { problem: `${show(requests)} is not an array of requests` });
}

/** Blocks until all are complete. If some failed it throws the first error, after the rest end. */
export function waitAll<Result = Status>(requests: readonly Request<Result>[]): Result[] {
  checkRequests(requests);
  for (const { pending } of requests) pending.beginWait?.();
  for (const request of requests) {
    if (request.pending.done) continue;
    const { progress } = request.runtime;
    progress.allAwaited = requests;
    try {
      block(request, request.pending);
    } finally {
      progress.allAwaited = undefined;
    }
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
    requests.findIndex(({ pending, collected }) => pending.done && !collected);

  if (firstDone() < 0) {
    const active = requests.filter((request) => !request.collected);
    if (active.length === 0) return { index: -1, status: emptyStatus() as Result };
    for (const { pending } of active) pending.beginWait?.();
    block(active[0], {
      isMet: () => active.some(({ pending }) => pending.done),
      obstacle(blocked) {
        const obstacles = active.map(({ pending }) => pending.obstacle(blocked));
        return obstacles.includes(undefined) ? undefined : obstacles[0];
      },
      describe() {
        const first = active[0].pending.describe();
        const others = active.length - 1;
        return others > 0 ? { ...first, what: `${first.what} or ${others} more` } : first;
      },
      needs: () => anyOf(active.map(({ pending }) => needsOf(pending))),
      hasWorkInFlight: () => active.some(({ pending }) => pending.hasWorkInFlight()),
    });
  }
  const index = firstDone();
  return { index, status: requests[index].wait() };
}
