// tsmpi run -n 4 examples/hello.ts
import { init, SUM } from 'tsmpi';

const world = await init();
console.log(`Hello from rank ${world.rank} of ${world.size}`);

const mine = Float64Array.of(world.rank);
const total = new Float64Array(1);
world.allreduce(mine, total, SUM);
if (world.rank === 0) console.log(`The ranks add up to ${total[0]}`);
