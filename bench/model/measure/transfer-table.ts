// The two ranks that `tsmpi run --profile` starts first. Rank 0 prints BYTES:MICROSECONDS pairs.
// They run with the user's configuration, which need not offer any collective.
import { init, wtime } from '../../../framework/runtime/environment.js';

const SIZES = Array.from({ length: 11 }, (_, power) => 16 * 4 ** power);
const WARM_UP_SECONDS = 0.3;
const LARGEST_WARMED = 256 * 1024;
const SECONDS_PER_SIZE = 0.03;

const world = await init();
const peer = 1 - world.rank;

/**
 * The quickest of the trips, since a time that is too long would claim overlap that is not there.
 * The first byte tells rank 1 which trip is the last.
 */
function oneWaySeconds(buffer: Uint8Array, seconds: number): number {
  const deadline = wtime() + seconds;
  let least = Infinity;
  do {
    const start = wtime();
    buffer[0] = Number(start > deadline);
    if (peer === 1) world.send(buffer, peer);
    world.recv(buffer, peer);
    if (peer === 0) world.send(buffer, peer);
    least = Math.min(least, (wtime() - start) / 2);
  } while (buffer[0] === 0);
  return least;
}

const buffers = SIZES.map((bytes) => new Uint8Array(bytes).fill(1));
const warmed = buffers.filter(({ length }) => length <= LARGEST_WARMED);
for (const buffer of warmed) oneWaySeconds(buffer, WARM_UP_SECONDS / warmed.length);
const rows = buffers.map((buffer) => {
  const microseconds = oneWaySeconds(buffer, SECONDS_PER_SIZE) * 1e6;
  return `${buffer.length}:${microseconds.toFixed(3)}`;
});
if (world.rank === 0) console.log(`transfer table ${rows.join(',')}`);
