import { performance } from 'node:perf_hooks';
import { MpiError, show } from '../base/errors.js';
import type { TypedArray, TypedArrayClass } from '../base/views.js';
import type { Configuration } from '../mca/configuration.js';
import type { McaSettings } from '../mca/layer.js';
import { allocate } from '../mpi/allocation.js';
import type { Communicator } from '../mpi/communicator.js';
import type { Runtime } from '../mpi/runtime.js';

/** The options of `init`. */
export interface InitOptions {
  /** Parameter values. The command line, the environment and `--config` override them. */
  readonly mca?: McaSettings;
}

let starting: Promise<Communicator> | undefined;
let runtime: Runtime | undefined;

/** Joins the job and returns the world communicator: the same one each time. */
export async function init(options: InitOptions = {}): Promise<Communicator> {
  // Imported here, so that importing tsmpi does nothing.
  starting ??= import('./start.js').then(({ start }) => start(options));
  const world = await starting;
  runtime ??= world.internals().runtime;
  if (runtime.finalized) throw new MpiError('ERR_COMM', { problem: 'this rank has finalized' });
  return world;
}

/** Ends this rank's part in the job, once what it has sent is safe. It happens by itself at exit. */
export function finalize(): void {
  if (runtime?.isOfTeam === false) runtime.finalize();
}

/**
 * A zeroed array in the shared heap, which the other ranks of the node can copy to and from
 * directly. Its memory returns when it is collected.
 */
export function alloc<T extends TypedArray>(type: TypedArrayClass<T>, length: number): T {
  if (runtime === undefined) {
    const problem = 'alloc was called before this rank joined the job';
    throw new MpiError('ERR_COMM', { problem, remedy: 'Await init() first.' });
  }
  return allocate(runtime.memory, type, length);
}

/** @internal */
export function currentRank(): number {
  return runtime?.job.rank ?? 0;
}

/** @internal Needs `init`. */
export function currentConfiguration(): Configuration {
  return runtime!.configuration;
}

/** This rank's counters, such as `bytes_copied`. */
export function counters(): Record<string, number> {
  return runtime?.counters.snapshot() ?? {};
}

/**
 * Runs `body` under a name, by which `tsmpi run --profile` reports it. If it returns a promise, the
 * region lasts until that settles.
 */
export function region<Result>(name: string, body: () => Result): Result {
  if (typeof name !== 'string' || typeof body !== 'function') {
    const problem = `region takes a name and a function, not ${show(name)} and ${show(body)}`;
    throw new MpiError('ERR_ARG', { problem });
  }
  if (runtime === undefined || runtime.progress.observers.length === 0) return body();
  const endings = runtime.progress.observers.map((observer) => observer.beginRegion(name));
  const end = (): void => endings.forEach((ending) => ending());
  let result: Result | undefined;
  try {
    result = body();
    return result instanceof Promise ? (result.finally(end) as Result) : result;
  } finally {
    if (!(result instanceof Promise)) end();
  }
}

/** Seconds since some moment, from a clock that never goes back. */
export function wtime(): number {
  return performance.now() / 1000;
}
