import { performance } from 'node:perf_hooks';
import { median } from '../../../components/common/cache-line-model/arithmetic.js';
import type { Communicator } from '../../../framework/mpi/communicator.js';
import { MAX } from '../../../framework/mpi/operators.js';

export interface Trial {
  /** Runs before each sample, and is not timed. */
  prepare?(): void;
  run(): void;
  /** Calls of `run` in a sample, for what is too quick to time alone. */
  readonly batch?: number;
}

const SAMPLES_PER_ROUND = 3;
const SAMPLING_PER_WARM_UP = 1 / 6;

/** Times what all ranks of a communicator do together. */
export class Stopwatch {
  private readonly warm = new Set<string>();

  constructor(private readonly warmUpSeconds: number) {}

  /**
   * The median, over the samples, of the slowest rank's nanoseconds for one call. A `path` is first
   * warmed up once, because V8 compiles it on the cores that the ranks are using.
   */
  time(comm: Communicator, path: string, trial: Trial): number {
    // Ranks sit some trials out, so they must agree on this.
    const isCold = comm.values.bcast(!this.warm.has(path));
    this.warm.add(path);
    if (isCold) sample(comm, trial, this.warmUpSeconds);
    return median(sample(comm, trial, this.warmUpSeconds * SAMPLING_PER_WARM_UP));
  }
}

function sample(comm: Communicator, { prepare, run, batch = 1 }: Trial, seconds: number): number[] {
  const samples: number[] = [];
  // The last element is the time that has passed, so that all ranks stop together.
  const round = new Float64Array(SAMPLES_PER_ROUND + 1);
  const began = performance.now();
  do {
    for (let index = 0; index < SAMPLES_PER_ROUND; index++) {
      // No rank may prepare while another still runs.
      comm.barrier();
      prepare?.();
      comm.barrier();
      const start = performance.now();
      for (let call = 0; call < batch; call++) run();
      round[index] = ((performance.now() - start) * 1e6) / batch;
    }
    round[SAMPLES_PER_ROUND] = (performance.now() - began) / 1000;
    comm.allreduce(round, round, MAX);
    samples.push(...round.subarray(0, SAMPLES_PER_ROUND));
  } while (round[SAMPLES_PER_ROUND] < seconds);
  return samples;
}

/** Runs `measure` among `ranks` while the others wait, and gives all the first one's result. */
export function among<Result>(
  world: Communicator,
  ranks: readonly number[],
  measure: (comm: Communicator) => Result,
): Result {
  const place = ranks.indexOf(world.rank);
  const comm = world.split(place < 0 ? undefined : 0, place);
  const result = comm && measure(comm);
  comm?.free();
  return world.values.bcast(result, ranks[0]) as Result;
}
