// The ranks of main.ts. Each keeps its part of the points from one call to the next.
import { init, MINLOC } from 'tsmpi';
import { partition } from '../common/partition.js';

const world = await init();
let mine: Float64Array = new Float64Array(0);
let dimensions = 1;
/** The number of this rank's first point. */
let first = 0;

/** The array is shared, so a view of it copies nothing. */
export function load(points: Float64Array, dimensionsOfEach: number): void {
  dimensions = dimensionsOfEach;
  const { counts, offsets } = partition(points.length / dimensions, world.size);
  first = offsets[world.rank];
  mine = points.subarray(first * dimensions, (first + counts[world.rank]) * dimensions);
}

/** The squared distance and the number of the candidate that is nearest to the point at `at`. */
function closest(
  candidates: Float64Array,
  points: ArrayLike<number>,
  at: number,
): [number, number] {
  let [least, best] = [Infinity, 0];
  for (let start = 0; start < candidates.length; start += dimensions) {
    let distance = 0;
    for (let d = 0; d < dimensions; d++) distance += (candidates[start + d] - points[at + d]) ** 2;
    if (distance < least) [least, best] = [distance, start / dimensions];
  }
  return [least, best];
}

/** The number of the nearest point. */
export function nearest(query: readonly number[]): number {
  const [distance, index] = closest(mine, query, 0);
  const pair = Float64Array.of(distance, first + index);
  world.allreduce(pair, pair, MINLOC);
  return pair[1];
}

/** Lloyd's k-means, from these centres until they rest. All ranks end with the same result. */
export function fit(
  centres: Float64Array,
  mostSteps: number = 100,
): { centres: Float64Array; steps: number } {
  // The sums of each centre's points, and then their counts, so that one allreduce serves both.
  const totals = new Float64Array(centres.length + centres.length / dimensions);
  for (let steps = 1; ; steps++) {
    totals.fill(0);
    for (let at = 0; at < mine.length; at += dimensions) {
      const [, centre] = closest(centres, mine, at);
      for (let d = 0; d < dimensions; d++) totals[centre * dimensions + d] += mine[at + d];
      totals[centres.length + centre]++;
    }
    world.allreduce(totals, totals);
    const moved = centres.map((old, at) => {
      const count = totals[centres.length + Math.floor(at / dimensions)];
      return count > 0 ? totals[at] / count : old;
    });
    if (steps >= mostSteps || moved.every((one, at) => one === centres[at]))
      return { centres: moved, steps };
    centres = moved;
  }
}
