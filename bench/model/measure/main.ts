// The program of the ranks that `tsmpi model` starts. Rank 0 prints the result as JSON.
import { init } from '../../../framework/runtime/environment.js';
import { WORKLOADS } from '../workloads.js';
import { calibrate, nearPair } from './calibrate.js';
import { observe } from './observe.js';
import { rendezvousCosts } from './rendezvous.js';
import { among, Stopwatch } from './stopwatch.js';

const [warmUpSeconds, ...names] = process.argv.slice(2);
const world = await init();
const { topology, job } = world.internals().runtime.services;
const sockets = job.localRanks.map((rank) => topology.socketOf(rank));
const watch = new Stopwatch(Number(warmUpSeconds));

function measure(): unknown {
  const pair = nearPair(sockets);
  if (names[0] === 'rendezvous') return among(world, pair, (two) => rendezvousCosts(two, watch));
  if (names[0] === 'the machine') {
    return {
      calibration: calibrate(world, watch, sockets),
      sockets: new Set(sockets).size,
      oversubscribed: job.oversubscribed,
    };
  }
  const workloads = WORKLOADS.filter(({ name }) => names.includes(name));
  return workloads.flatMap((workload) => observe(world, watch, workload, pair));
}

const result = measure();
if (world.rank === 0) console.log(JSON.stringify(result));
