import { type Communicator, MAX, SUM } from 'tsmpi';
import type { BlockingName } from '../../framework/base/operations.js';
import type { Opening } from '../protocol.js';
import { inputOf, type Pattern } from './pattern.js';

type Steps = Record<BlockingName, Pattern['step']>;

// The root alternates, so that it cannot run ahead.
function blockingSteps(world: Communicator, counts: number[]): Steps {
  const { rank } = world;
  return {
    barrier: () => world.barrier(),
    bcast: ({ send, recv }, call) => world.bcast(call % 2 === rank ? send : recv, call % 2),
    reduce: ({ send, recv }, call) => world.reduce(send, recv, SUM, call % 2),
    allreduce: ({ send, recv }) => world.allreduce(send, recv),
    reduceScatter: ({ send, recv }) => world.reduceScatter(send, recv),
    scan: ({ send, recv }) => world.scan(send, recv),
    exscan: ({ send, recv }) => world.exscan(send, recv),
    gather: ({ send, recv }, call) => world.gather(send, recv, call % 2),
    gatherv: ({ send, recv }, call) => world.gatherv(send, recv, counts, call % 2),
    scatter: ({ send, recv }, call) => world.scatter(send, recv, call % 2),
    scatterv: ({ send, recv }, call) => world.scatterv(send, counts, recv, call % 2),
    allgather: ({ send, recv }) => world.allgather(send, recv),
    allgatherv: ({ send, recv }) => world.allgatherv(send, recv, counts),
    alltoall: ({ send, recv }) => world.alltoall(send, recv),
    alltoallv: ({ send, recv }) => world.alltoallv(send, counts, recv, counts),
  };
}

function nonBlockingSteps(world: Communicator, counts: number[]): Steps {
  const { rank } = world;
  return {
    barrier: () => world.ibarrier().wait(),
    bcast: ({ send, recv }, call) => world.ibcast(call % 2 === rank ? send : recv, call % 2).wait(),
    reduce: ({ send, recv }, call) => world.ireduce(send, recv, SUM, call % 2).wait(),
    allreduce: ({ send, recv }) => world.iallreduce(send, recv).wait(),
    reduceScatter: ({ send, recv }) => world.ireduceScatter(send, recv).wait(),
    scan: ({ send, recv }) => world.iscan(send, recv).wait(),
    exscan: ({ send, recv }) => world.iexscan(send, recv).wait(),
    gather: ({ send, recv }, call) => world.igather(send, recv, call % 2).wait(),
    gatherv: ({ send, recv }, call) => world.igatherv(send, recv, counts, call % 2).wait(),
    scatter: ({ send, recv }, call) => world.iscatter(send, recv, call % 2).wait(),
    scatterv: ({ send, recv }, call) => world.iscatterv(send, counts, recv, call % 2).wait(),
    allgather: ({ send, recv }) => world.iallgather(send, recv).wait(),
    allgatherv: ({ send, recv }) => world.iallgatherv(send, recv, counts).wait(),
    alltoall: ({ send, recv }) => world.ialltoall(send, recv).wait(),
    alltoallv: ({ send, recv }) => world.ialltoallv(send, counts, recv, counts).wait(),
  };
}

/** The uneven forms are run with equal blocks, and so have the shape of the even ones. */
function shapeOf(
  { rank, size }: Communicator,
  name: string,
  length: number,
): Omit<Pattern, 'step'> {
  const isRoot = (call: number): boolean => call % 2 === rank;
  const sumOf = (ranks: number, i: number): number =>
    (ranks * (inputOf(0, i) + inputOf(ranks - 1, i))) / 2;
  const gathered = (i: number, from = 0): number =>
    inputOf(Math.floor(i / length), from + (i % length));
  const mine = rank * length;
  const shapes: Record<string, Omit<Pattern, 'step'>> = {
    barrier: { expected: () => NaN, receives: () => false },
    bcast: {
      expected: (i, call) => inputOf(call % 2, i),
      sends: isRoot,
      receives: (call) => !isRoot(call),
    },
    reduce: { expected: (i) => sumOf(size, i), receives: isRoot },
    allreduce: { expected: (i) => sumOf(size, i) },
    reduceScatter: { expected: (i) => sumOf(size, mine + i), sendBlocks: size },
    scan: { expected: (i) => sumOf(rank + 1, i) },
    exscan: { expected: (i) => sumOf(rank, i), receives: () => rank > 0 },
    gather: { expected: (i) => gathered(i), recvBlocks: size, receives: isRoot },
    scatter: {
      expected: (i, call) => inputOf(call % 2, mine + i),
      sendBlocks: size,
      sends: isRoot,
    },
    allgather: { expected: (i) => gathered(i), recvBlocks: size },
    alltoall: { expected: (i) => gathered(i, mine), sendBlocks: size, recvBlocks: size },
  };
  return shapes[name.replace(/v$/, '')];
}

export function inPlace(world: Communicator): Pattern {
  return {
    isInPlace: true,
    step: ({ send }) => world.allreduce(send, send, MAX),
    expected: (i) => inputOf(world.size - 1, i),
  };
}

export function collective(world: Communicator, { workload, length }: Opening): Pattern {
  const name = workload.replace(/^i/, '') as BlockingName;
  const counts = Array<number>(world.size).fill(length);
  const steps = (name === workload ? blockingSteps : nonBlockingSteps)(world, counts);
  return { ...shapeOf(world, name, length), step: steps[name] };
}
