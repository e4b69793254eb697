// A parallel map over the ranks of a job, on one node or many.
// tsmpi run -n 4 examples/primes/main.ts
// mpirun -n 64 node --import tsmpi/typescript examples/primes/main.ts
import { init } from 'tsmpi';
import { poolOver } from 'tsmpi/pool';

const [PARTS, PART] = [200, 100_000];

const sieve = new URL('./sieve.js', import.meta.url);
const pool = await poolOver<typeof import('./sieve.js')>(await init(), sieve);
// The other ranks are its workers, and come here once it is closed.
if (pool !== undefined) {
  const ranges = Array.from(
    { length: PARTS },
    (_, part) => [part * PART, (part + 1) * PART] as const,
  );
  const counts = await pool.map('countPrimes', ranges);
  console.log(`${counts.reduce((sum, count) => sum + count)} primes below ${PARTS * PART}`);
  await pool.close();
}
