import { ceilLog } from '../../../components/common/cache-line-model/arithmetic.js';
import type { Communicator } from '../../../framework/mpi/communicator.js';
import type { Calibration } from '../calibration.js';
import { ColdPool } from './cold-pool.js';
import { combineCost, copyCosts, ownLineCost, peerCosts } from './lines.js';
import { oneWayTime, sendGap, sendOverhead } from './messages.js';
import { ringTransfers } from './ring.js';
import { among, type Stopwatch } from './stopwatch.js';

const MESSAGE_SIZES = [8, 1024, 8192, 65536, 524288, 2097152];
const FITS_FIRST_LEVEL = 8 * 1024;
const EXCEEDS_CACHES = 128 * 1024 * 1024;

/** Rank 0 and a rank of its socket, if there is one. */
export function nearPair(sockets: readonly number[]): number[] {
  return [0, Math.max(1, sockets.indexOf(sockets[0], 1))];
}

/** `sockets` has the socket of each rank. */
export function calibrate(
  world: Communicator,
  watch: Stopwatch,
  sockets: readonly number[],
): Calibration {
  const pool = new ColdPool();
  const onPair = <Result>(measure: (pair: Communicator, watch: Stopwatch) => Result): Result =>
    among(world, nearPair(sockets), (pair) => measure(pair, watch));
  const farRank = sockets.findIndex((socket) => socket !== sockets[0]);
  // As in the paper, the ring fills one socket before the next.
  const bySocket = [...sockets.keys()].sort((a, b) => sockets[a] - sockets[b]);

  return {
    transfers: Array.from({ length: ceilLog(world.size) + 1 }, (_, power) => {
      const workers = bySocket.slice(0, 2 ** power);
      const times = among(world, workers, (ring) => ringTransfers(ring, watch, pool));
      return { concurrent: workers.length, times };
    }),
    oneWay: onPair((pair) =>
      MESSAGE_SIZES.map((bytes) => [bytes, oneWayTime(pair, watch, pool, bytes)] as const),
    ),
    sendOverhead: onPair(sendOverhead),
    sendGap: onPair(sendGap),
    localLine: among(world, [0], (alone) => ownLineCost(alone, watch, FITS_FIRST_LEVEL)),
    memoryLine: among(world, [0], (alone) => ownLineCost(alone, watch, EXCEEDS_CACHES)),
    near: onPair(peerCosts),
    far: farRank < 0 ? undefined : among(world, [0, farRank], (pair) => peerCosts(pair, watch)),
    // The ranks meet to swap descriptors, and once more before they leave.
    exchange: 2 * watch.time(world, 'barrier', { run: () => world.barrier(), batch: 32 }),
    combinePerByte: onPair(combineCost),
    copies: onPair(copyCosts),
  };
}
