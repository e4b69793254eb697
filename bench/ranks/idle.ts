// Starts, meets the other ranks and reports this rank's memory. Given a number of milliseconds,
// rank 0 keeps the others waiting that long, and they report the share of a core that they used.
import { init } from 'tsmpi';

const world = await init();
world.barrier();
const { rss } = process.memoryUsage();

const milliseconds = Number(process.argv[2] ?? 0);
const before = process.cpuUsage();
if (world.rank === 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
world.barrier();
const { user, system } = process.cpuUsage(before);
console.log(JSON.stringify({ rss, busy: (user + system) / 1000 / milliseconds }));
