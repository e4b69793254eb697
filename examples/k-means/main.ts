// A team keeps a data set, fits k-means to it and answers queries. This program is not a rank.
// node --import tsmpi/typescript examples/k-means/main.ts
import { createTeam } from 'tsmpi/pool';

const POINTS = 1_000_000;
const BLOBS = [
  [0, 0],
  [10, 0],
  [5, 8],
];

const ranks = new URL('./points.js', import.meta.url);
const team = await createTeam<typeof import('./points.js')>(ranks);

// Squares of side 2, filled evenly by multiples of two irrational numbers.
const points = team.alloc(Float64Array, 2 * POINTS);
for (let i = 0; i < POINTS; i++) {
  const [x, y] = BLOBS[i % BLOBS.length];
  points[2 * i] = x + 2 * ((i * Math.SQRT2) % 1) - 1;
  points[2 * i + 1] = y + 2 * ((i * Math.PI) % 1) - 1;
}
const show = (all: Float64Array, index: number): string =>
  Array.from(all.subarray(2 * index, 2 * index + 2), (one) => Math.round(10 * one) / 10).join(', ');

await team.run('load', [points, 2]);
const [{ centres, steps }] = await team.run('fit', [points.slice(0, 2 * BLOBS.length)]);
console.log(`Centres after ${steps} steps:`);
for (const index of BLOBS.keys()) console.log(`  ${show(centres, index)}`);

const [index] = await team.run('nearest', [[5, 20]]);
console.log(`Nearest to 5, 20: ${show(points, index)}`);
await team.close();
