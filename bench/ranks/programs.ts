// The workloads that bring their own data.
import { isDeepStrictEqual } from 'node:util';
import { type Communicator, wtime } from 'tsmpi';
import { CLASSES, isVerified } from '../../examples/cg/classes.js';
import { CgSolver } from '../../examples/cg/solver.js';
import { HeatSolver, type Plate } from '../../examples/heat/solver.js';
import type { Opening } from '../protocol.js';
import { objectOf } from './message.js';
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

export const PROGRAMS: Record<string, (world: Communicator, opening: Opening) => Trial> = {
  objects(world, { length }) {
    const { rank } = world;
    const sent = objectOf(length);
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
  },

  cg(world) {
    const solver = new CgSolver(world, CLASSES.S);
    const solve = (): boolean => isVerified(CLASSES.S, solver.run().at(-1)!.zeta);
    return trialOf(world, solve, solve);
  },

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
