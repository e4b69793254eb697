// The contestant that runs the workloads on tsmpi.
import { counters, init, type OperationName } from 'tsmpi';
import { SIZELESS_OPERATIONS } from '../../framework/base/operations.js';
import type { Opening, Reply } from '../protocol.js';
import { ArrayTrial } from './array-trial.js';
import { collective, inPlace } from './collectives.js';
import { gravelHalo } from './gravel-halo.js';
import { MixedTrial } from './mixed-trial.js';
import { mixTypesAndCalls } from './mixing.js';
import { OverlapTrial, PASSIVE_PUT, SCHEDULES } from './overlap-trial.js';
import { POINT_TO_POINT } from './point-to-point.js';
import { PREPARED } from './prepared.js';
import { PROGRAMS } from './programs.js';
import { serve, type Trial } from './serve.js';

/** A reply must fit one atomic write to the pipe. */
const LONGEST_REASON = 1000;

const world = await init();

/**
 * Adds to a trial's check the evidence of who did the work. Each step ends with a barrier, because
 * a rank that blocks for its next command cannot serve a message that it has staged.
 */
function witnessed(trial: Trial, choice?: Reply['choice']): Trial {
  return {
    async timeBatch(calls, computeMicroseconds) {
      const microseconds = await trial.timeBatch(calls, computeMicroseconds);
      world.barrier();
      return microseconds;
    },
    async check() {
      const before = counters();
      const reply = await trial.check();
      const added = Object.entries(counters())
        .map(([name, value]) => [name, value - (before[name] ?? 0)] as const)
        .filter(([, amount]) => amount !== 0);
      world.barrier();
      return { ...reply, counters: Object.fromEntries(added), choice };
    },
  };
}

let lastPhase = 0;

/** Makes each batch an iteration of the cell's own phase, which is marked outside the timing. */
function phased(trial: Trial): Trial {
  const phase = ++lastPhase;
  async function inPhase<Result>(iteration: () => Result | Promise<Result>): Promise<Result> {
    world.phase(phase);
    const result = await iteration();
    world.phase(0);
    return result;
  }
  return {
    timeBatch: (...args) => inPhase(() => trial.timeBatch(...args)),
    check: () => inPhase(() => trial.check()),
  };
}

function open(opening: Opening): Trial {
  const { workload, length } = opening;
  if (workload in PROGRAMS) return witnessed(PROGRAMS[workload](world, opening));
  if (workload === 'mixed') return witnessed(new MixedTrial(world, 8 * length));
  if (workload === 'inplace') return witnessed(new ArrayTrial(world, opening, inPlace(world)));
  if (workload in SCHEDULES || workload === PASSIVE_PUT)
    return witnessed(phased(new OverlapTrial(world, opening)));
  if (process.argv.includes('--gravel'))
    return witnessed(new ArrayTrial(world, opening, gravelHalo(world)));
  const makePattern = POINT_TO_POINT[workload] ?? PREPARED[workload];
  if (makePattern) {
    const trial = new ArrayTrial(world, opening, makePattern(world, opening));
    // A peer may still need this rank for what it opens, such as a lock.
    world.barrier();
    return witnessed(phased(trial));
  }
  const operation = workload as OperationName;
  const choice = world.explain(operation, SIZELESS_OPERATIONS.includes(operation) ? 0 : 8 * length);
  const trial = new ArrayTrial(world, opening, collective(world, opening));
  return witnessed(trial, { ...choice, reason: choice.reason.slice(0, LONGEST_REASON) });
}

if (process.argv.includes('--mixed')) mixTypesAndCalls(world);
await serve(world.rank, open);
