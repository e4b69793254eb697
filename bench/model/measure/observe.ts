// Measures the workloads, with the buffers that each model assumes.
import { MpiError } from '../../../framework/base/errors.js';
import type { Communicator } from '../../../framework/mpi/communicator.js';
import { alloc } from '../../../framework/runtime/environment.js';
import type { Measurement } from '../survey.js';
import type { Collective, Workload } from '../workloads.js';
import { ColdPool } from './cold-pool.js';
import { flagRoundTrip } from './flags.js';
import { oneWayTime } from './messages.js';
import { among, type Stopwatch, type Trial } from './stopwatch.js';

const ONE_LINE_BATCH = 32;

/** τ-Lop's buffers are out of the cache. */
function movement(comm: Communicator, operation: Collective, bytes: number, pool: ColdPool): Trial {
  let block: Uint8Array;
  let all: Uint8Array;
  return {
    prepare() {
      block = pool.take(bytes);
      if (operation !== 'bcast') all = pool.take(bytes * comm.size);
    },
    run() {
      if (operation === 'bcast') comm.bcast(block);
      else if (operation === 'scatter') comm.scatter(all, block);
      else comm.allgather(block, all);
    },
  };
}

/** The allreduce models read arrays that their owners have just written. */
function allreduce(comm: Communicator, { isStaged }: Workload, bytes: number): Trial {
  const length = bytes / Float64Array.BYTES_PER_ELEMENT;
  const [send, recv] = [0, 1].map(() =>
    isStaged ? new Float64Array(length) : alloc(Float64Array, length),
  );
  let value = 0;
  return { prepare: () => send.fill(++value), run: () => comm.allreduce(send, recv) };
}

function oneLine(comm: Communicator, operation: Collective): Trial {
  const [send, recv] = [new Float64Array(1), new Float64Array(1)];
  const run = (): void => {
    if (operation === 'barrier') comm.barrier();
    else if (operation === 'bcast') comm.bcast(send);
    else comm.reduce(send, recv);
  };
  return { run, batch: ONE_LINE_BATCH };
}

/** A fallback's time must never pass for the time of what the model describes. */
function requireSelected(comm: Communicator, workload: Workload, bytes: number): void {
  const { component, algorithm, reason } = comm.explain(workload.operation as Collective, bytes);
  if (component === workload.component && (workload.algorithm ?? algorithm) === algorithm) return;
  throw new MpiError('ERR_CONFIG', {
    problem: `${workload.name} of ${bytes} bytes would be run by ${component}/${algorithm}: ${reason}`,
    remedy: 'Run tsmpi model without your own rules.',
  });
}

export function observe(
  world: Communicator,
  watch: Stopwatch,
  workload: Workload,
  pairOfRanks: readonly number[],
): Measurement[] {
  const { name, operation, sizes } = workload;
  let pool: ColdPool | undefined;
  const cold = (): ColdPool => (pool ??= new ColdPool(Math.max(...sizes) * world.size));

  const timeOf = (bytes: number): number => {
    if (operation === 'send') {
      return among(world, pairOfRanks, (pair) => oneWayTime(pair, watch, cold(), bytes));
    }
    if (operation === 'flag') {
      return among(world, pairOfRanks, (pair) => watch.time(pair, name, flagRoundTrip(pair)) / 2);
    }
    requireSelected(world, workload, bytes);
    if (operation === 'allreduce') {
      // An empty call takes paths of its own.
      return watch.time(world, `${name} ${bytes > 0}`, allreduce(world, workload, bytes));
    }
    if (bytes <= 8) return watch.time(world, name, oneLine(world, operation));
    // Small and large messages take different paths.
    return watch.time(world, `${name} ${bytes > 16384}`, movement(world, operation, bytes, cold()));
  };
  return sizes.map((bytes) => ({
    workload: name,
    bytes,
    nanoseconds: timeOf(bytes),
    emptyCall: workload.isStaged ? timeOf(0) : undefined,
  }));
}
