// Times cells on tsmpi. bench/peers/ has the same loops in C and Python.
// Each argument is WORKLOAD:BYTES:CALLS, and gives one line "ARGUMENT MICROSECONDS|failed".
import { type Communicator, init, MAX, wtime } from 'tsmpi';
import type { Workload } from '../cells.js';
import { median } from '../statistics.js';
import { mixTypesAndCalls } from './mixing.js';

const BATCHES = 9;
// V8 compiles a path while it runs, on the cores that the ranks use.
const WARM_UP_SECONDS = 0.3;
const LEAST_WARM_UP_CALLS = 100;
const DOUBLES_PER_LINE = 8;

type Loop = (
  world: Communicator,
  send: Float64Array,
  recv: Float64Array,
  calls: number,
) => number | void;

const LOOPS: Record<Workload, Loop> = {
  barrier(world, _send, _recv, calls) {
    for (let call = 0; call < calls; call++) world.barrier();
  },

  // A call is one way.
  pingpong(world, send, recv, calls) {
    const peer = 1 - world.rank;
    for (let call = 0; call < calls && world.rank < 2; call++) {
      if (call % 2 === world.rank) world.send(send, peer, 0);
      else world.recv(recv, peer, 0);
    }
  },

  // The root alternates, so that it cannot run ahead.
  bcast(world, send, recv, calls) {
    for (let call = 0; call < calls; call++) {
      world.bcast(call % 2 === world.rank ? send : recv, call % 2);
    }
  },

  allreduce(world, send, recv, calls) {
    for (let call = 0; call < calls; call++) world.allreduce(send, recv);
  },

  // Writes each line of the input and reads each line of the output, as a real program would.
  'fresh-allreduce'(world, send, recv, calls) {
    const { length } = send;
    let sum = 0;
    for (let call = 0; call < calls; call++) {
      const value = call + world.rank;
      for (let i = 0; i < length; i += DOUBLES_PER_LINE) send[i] = value;
      world.allreduce(send, recv);
      for (let i = 0; i < length; i += DOUBLES_PER_LINE) sum += recv[i];
    }
    return sum;
  },
};

/** Runs two more calls on new data, outside the timing. */
function isRight(
  world: Communicator,
  workload: Workload,
  send: Float64Array,
  recv: Float64Array,
): boolean {
  const { rank, size } = world;
  for (let i = 0; i < send.length; i++) send[i] = rank + i;
  recv.fill(-1);
  LOOPS[workload](world, send, recv, 2);
  if (workload === 'pingpong' && rank > 1) return true;
  if (!workload.endsWith('allreduce'))
    return recv.every((value, i) => value === (rank === 1 ? 0 : 1) + i);
  const isFresh = (i: number): boolean => workload !== 'allreduce' && i % DOUBLES_PER_LINE === 0;
  return recv.every((value, i) => value === (size * (size - 1)) / 2 + size * (isFresh(i) ? 1 : i));
}

function measure(world: Communicator, workload: Workload, bytes: number, calls: number): string {
  const send = new Float64Array(bytes / 8).fill(1);
  const recv = new Float64Array(bytes / 8).fill(0);
  const timeBatch = (): number => {
    world.barrier();
    const start = wtime();
    LOOPS[workload](world, send, recv, calls);
    return ((wtime() - start) / calls) * 1e6;
  };
  const warmUpEnd = wtime() + WARM_UP_SECONDS;
  const isWarm = new Int32Array(1);
  for (let made = calls; isWarm[0] === 0; made += calls) {
    timeBatch();
    isWarm[0] = Number(made >= LEAST_WARM_UP_CALLS && wtime() >= warmUpEnd);
    world.bcast(isWarm, 0);
  }
  const times = Array.from({ length: BATCHES }, timeBatch);
  const outcome = Float64Array.of(median(times), isRight(world, workload, send, recv) ? 0 : 1);
  world.allreduce(outcome, outcome, MAX);
  return outcome[1] > 0 ? 'failed' : String(outcome[0]);
}

const world = await init();
for (const argument of process.argv.slice(2)) {
  if (argument === '--mixed') {
    mixTypesAndCalls(world);
    continue;
  }
  const [workload, bytes, calls] = argument.split(':');
  const result = measure(world, workload as Workload, Number(bytes), Number(calls));
  if (world.rank === 0) console.log(argument, result);
}
