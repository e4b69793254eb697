// The workloads that bring their own data.
import { isDeepStrictEqual } from 'node:util';
import { type Communicator, wtime } from 'tsmpi';
import { CLASSES, isVerified, type ProblemClass } from '../../examples/cg/classes.js';
import { CgSolver } from '../../examples/cg/solver.js';
import { HeatSolver, type Plate } from '../../examples/heat/solver.js';
import type { Opening } from '../protocol.js';
import { VALUES } from './message.js';
import type { Trial } from './serve.js';

// No cell is near zero, where denormal numbers would slow the arithmetic.
const PLATE: Plate = {
  rows: 256,
  columns: 256,
  initial: (row, column) => 10 + ((row * column) % 7),
};
const CHECKED_STEPS = 3;

function trialOf(world: Communicator, step: (call: number) => void, isRight: () => boolean): Trial {
  return {
    timeBatch(calls) {
      world.barrier();
      const start = wtime();
      for (let call = 0; call < calls; call++) step(call);
      return ((wtime() - start) / calls) * 1e6;
    },
    check: () => ({ right: isRight() }),
  };
}

function plateAfterSomeSteps(comm: Communicator): Float64Array | undefined {
  const solver = new HeatSolver(comm, PLATE);
  solver.advance(CHECKED_STEPS);
  return solver.gather();
}

function bounceValue(world: Communicator, { workload, length }: Opening): Trial {
  const { rank } = world;
  const sent = VALUES[workload](length);
  let received: unknown;
  const step = (call: number): void => {
    if (call % 2 === rank) world.values.send(sent, 1 - rank, 0);
    else if (rank < 2) received = world.values.recv(1 - rank, 0);
  };
  return trialOf(world, step, () => {
    received = undefined;
    [0, 1].forEach(step);
    return rank > 1 || isDeepStrictEqual(received, sent);
  });
}

function cgTrial(world: Communicator, problem: ProblemClass): Trial {
  const solver = new CgSolver(world, problem);
  const solve = (): boolean => isVerified(problem, solver.run().at(-1)!.zeta);
  return trialOf(world, solve, solve);
}

export const PROGRAMS: Record<string, (world: Communicator, opening: Opening) => Trial> = {
  objects: bounceValue,
  records: bounceValue,
  attachment: bounceValue,

  awaited(world, { length }) {
    const { rank } = world;
    const [send, recv] = [new Float64Array(length).fill(rank + 1), new Float64Array(length)];
    const bounce = async (calls: number): Promise<void> => {
      for (let call = 0; call < calls && rank < 2; call++) {
        await (call % 2 === rank ? world.isend(send, 1 - rank, 0) : world.irecv(recv, 1 - rank, 0));
      }
    };
    return {
      async timeBatch(calls) {
        world.barrier();
        const start = wtime();
        await bounce(calls);
        return ((wtime() - start) / calls) * 1e6;
      },
      async check() {
        recv.fill(0);
        await bounce(2);
        return { right: rank > 1 || recv.every((value) => value === 2 - rank) };
      },
    };
  },

  split(world) {
    const step = (): boolean => {
      const part = world.split(0, world.rank);
      part.barrier();
      part.free();
      return part.rank === world.rank && part.size === world.size;
    };
    return trialOf(world, step, step);
  },

  'first-allreduce'(world, { length }) {
    const [send, recv] = [new Float64Array(length).fill(1), new Float64Array(length).fill(1)];
    const isRight = (): boolean => recv.every((sum) => sum === world.size);
    return trialOf(world, () => world.allreduce(send, recv), isRight);
  },

  cg: (world) => cgTrial(world, CLASSES.S),
  'cg-w': (world) => cgTrial(world, CLASSES.W),

  heat(world) {
    const solver = new HeatSolver(world, PLATE);
    const agreesWithOneRank = (): boolean => {
      const alone = world.split(world.rank);
      const [shared, expected] = [world, alone].map(plateAfterSomeSteps);
      alone.free();
      return world.rank > 0 || isDeepStrictEqual(shared, expected);
    };
    return trialOf(world, () => solver.advance(1), agreesWithOneRank);
  },
};
