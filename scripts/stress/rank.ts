// One rank of a random program. All ranks draw the same plan, and each its own way to follow it.
import { type Communicator, init, wtime } from 'tsmpi';
import { Actor } from './actor.js';
import { Arrays, MIXTURES } from './arrays.js';
import { startCollective } from './collectives.js';
import { exchange } from './messages.js';
import { exchangeHalos } from './neighbours.js';
import { checkKeptMemory } from './origins.js';
import { Random } from './random.js';
import { useWindow } from './windows.js';

const DEEPEST = 2;
const STEPS_BETWEEN_CLOCK_READS = 10;

const [seed, steps, mostBytes, seconds] = process.argv.slice(2).map(Number);
const world = await init();
const worldPlan = new Random(seed);
const own = new Random(seed, 1 + world.rank);
const actor = new Actor(own, new Arrays(worldPlan.pick(MIXTURES), own), mostBytes);

async function inGroups(comm: Communicator, plan: Random, depth: number): Promise<void> {
  const colors = Array.from({ length: comm.size }, () => plan.pick([0, 0, 0, 0, 1, 1, undefined]));
  const groupSeed = plan.word();
  const color = colors[comm.rank];
  const group = comm.split(color, own.below(3));
  if (group === undefined) return;
  const groupPlan = new Random(groupSeed, color!);
  for (let left = groupPlan.below(8); left > 0; left--) await step(group, groupPlan, depth);
  group.free();
}

async function step(comm: Communicator, plan: Random, depth: number): Promise<void> {
  const roll = plan.below(100);
  if (roll < 30) return exchange(comm, plan, actor);
  if (roll < 34) return exchangeHalos(comm, plan, actor);
  if (roll < 37) return useWindow(comm, plan, actor);
  if (roll < 75 || depth === DEEPEST) return startCollective(comm, plan, actor, true)();
  if (roll < 82) return inGroups(comm, plan, depth + 1);

  const pending = Array.from({ length: 1 + plan.below(3) }, () =>
    startCollective(comm, plan, actor, false),
  );
  if (plan.chance(0.6)) await step(comm, plan, depth + 1);
  // In one order on all ranks, since a persistent one starts again as it is finished.
  for (const finish of plan.chance(0.5) ? pending : pending.reverse()) await finish();
}

const deadline = wtime() + seconds;
let done = 0;
while (done < steps) {
  try {
    await step(world, worldPlan, 0);
  } catch (error) {
    console.error(`Rank ${world.rank} failed in step ${done}.`);
    throw error;
  }
  done++;
  if (done % STEPS_BETWEEN_CLOCK_READS === 0 && world.values.bcast(wtime() > deadline)) break;
}
checkKeptMemory(0);
if (world.rank === 0) console.log(`completed ${done} steps`);
