// Completes several requests at once. All but `waitAll` and `testAll` pass over those that have given
// their result, so a loop can hand in the same array each time.
import { MpiError, show } from '../base/errors.js';
import { anyOf } from '../progress/needs.js';
import { COMPLETED, type Condition, needsOf, type Pending } from '../progress/pending.js';
import { block, Request } from './request.js';
import { emptyStatus, type Status } from './status.js';

/** A request that is complete: its place in the array, and its result. */
export interface Completion<Result = Status> {
  index: number;
  status: Result;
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
  const errors: unknown[] = [];
  const results = requests.map((request) => {
    try {
      return request.wait();
    } catch (error) {
      errors.push(error);
    }
  });
  if (errors.length > 0) throw errors[0];
  return results as Result[];
}

/** As `waitAll` if all are complete. Otherwise it returns `undefined`, and takes no result. */
export function testAll<Result = Status>(
  requests: readonly Request<Result>[],
): Result[] | undefined {
  checkRequests(requests);
  const unfinished = activeAmong(requests).filter(({ done }) => !done);
  const isComplete = poll(requests, unfinished, () => unfinished.every(({ done }) => done));
  return isComplete ? waitAll(requests) : undefined;
}

/**
 * Blocks until one more is complete. Requests that have given their result are passed over; when
 * none is left, `index` is -1.
 */
export function waitAny<Result = Status>(requests: readonly Request<Result>[]): Completion<Result> {
  checkRequests(requests);
  if (!requests.some(isReady)) awaitFirst(requests);
  return collectFirst(requests);
}

/** As `waitAny` if that would not block, and otherwise `undefined`. */
export function testAny<Result = Status>(
  requests: readonly Request<Result>[],
): Completion<Result> | undefined {
  checkRequests(requests);
  const active = activeAmong(requests);
  const isOver = poll(requests, active, () => active.some(({ done }) => done));
  return isOver ? collectFirst(requests) : undefined;
}

/** Blocks until one more is complete, and returns all that are. With none left, it returns `[]`. */
export function waitSome<Result = Status>(
  requests: readonly Request<Result>[],
): Completion<Result>[] {
  checkRequests(requests);
  if (!requests.some(isReady)) awaitFirst(requests);
  return testSome(requests);
}

/** Returns those that are complete and have not given their result, perhaps none. Never blocks. */
export function testSome<Result = Status>(
  requests: readonly Request<Result>[],
): Completion<Result>[] {
  checkRequests(requests);
  const active = activeAmong(requests);
  poll(requests, active, () => active.every(({ done }) => done));
  const found: Completion<Result>[] = [];
  try {
    for (const [index, request] of requests.entries()) {
      if (isReady(request)) found.push({ index, status: request.wait() });
    }
  } catch (error) {
    // The next call gives them.
    for (const { index } of found) requests[index].collected = false;
    throw error;
  }
  return found;
}

function isReady<Result>(request: Request<Result>): boolean {
  return request.posted().done && !request.collected;
}

function activeAmong<Result>(requests: readonly Request<Result>[]): Pending[] {
  return requests.flatMap((request) => (request.collected ? [] : request.posted()));
}

function collectFirst<Result>(requests: readonly Request<Result>[]): Completion<Result> {
  const index = requests.findIndex(isReady);
  return { index, status: index < 0 ? (emptyStatus() as Result) : requests[index].wait() };
}

/** Handles what has arrived, and returns whether that was enough for the operations. */
function poll<Result>(
  requests: readonly Request<Result>[],
  pendings: readonly Pending[],
  isMet: () => boolean,
): boolean {
  if (pendings.length === 0 || isMet()) return true;
  const [{ runtime }] = requests;
  if (runtime.liveProgress().test({ isMet })) return true;
  const { vainPolls } = runtime.watchdog;
  if (vainPolls.isDue()) vainPolls.sampleTest(pendings.find(({ done }) => !done)!);
  return false;
}

function awaitFirst<Result>(requests: readonly Request<Result>[]): void {
  const active = activeAmong(requests);
  if (active.length === 0) return;
  for (const pending of active) pending.beginWait?.();
  block(requests[0].runtime, active[0], firstOf(active));
}

function firstOf(active: readonly Pending[]): Condition {
  return {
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
  };
}
