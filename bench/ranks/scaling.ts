// One workload at one size. Rank 0 prints what it cost, summed over the ranks.
import { alloc, type Communicator, init, waitAll } from 'tsmpi';

const word = new Int32Array(1);

function times(count: number, step: (index: number) => void): void {
  for (let index = 0; index < count; index++) step(index);
}

const WORKLOADS: Record<string, (world: Communicator, size: number) => unknown> = {
  ranks(world) {
    world.alltoall(new Uint8Array(world.size * 1024), new Uint8Array(world.size * 1024));
  },
  'message bytes'(world, size) {
    const message = new Uint8Array(size).fill(1);
    times(10, () => (world.rank === 0 ? world.send(message, 1) : world.recv(message, 0)));
  },
  'unexpected messages'(world, size) {
    if (world.rank === 0) times(size, (tag) => world.send(word, 1, tag));
    else times(size, (index) => world.recv(word, 0, size - 1 - index));
  },
  'posted receives'(world, size) {
    const tags = Array.from({ length: world.rank === 0 ? 0 : size }, (_, tag) => tag);
    const receives = tags.map((tag) => world.irecv(new Int32Array(1), 0, tag));
    world.barrier();
    if (world.rank === 0) times(size, (index) => world.send(word, 1, size - 1 - index));
    waitAll(receives);
  },
  'live communicators'(world, size) {
    return Array.from({ length: size }, () => world.dup()).map((comm) => (comm.barrier(), comm));
  },
  'live heap arrays'(_, size) {
    return Array.from({ length: size }, () => alloc(Float64Array, 128).fill(1));
  },
};

function cpuMilliseconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

const [name, size] = process.argv.slice(2);
const world = await init();
world.barrier();
// What ranks cost is mostly their start.
const before = name === 'ranks' ? [0, 0] : [cpuMilliseconds(), process.memoryUsage.rss()];
WORKLOADS[name](world, Number(size));
const peakBytes = process.resourceUsage().maxRSS * 1024;
const cost = Float64Array.of(cpuMilliseconds() - before[0], (peakBytes - before[1]) / 2 ** 20);
world.allreduce(cost, cost);
if (world.rank === 0) console.log(`${cost[0].toFixed(0)} ms of CPU, ${cost[1].toFixed(0)} MiB`);
