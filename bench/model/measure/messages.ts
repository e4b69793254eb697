import type { Communicator } from '../../../framework/mpi/communicator.js';
import type { ColdPool } from './cold-pool.js';
import type { Stopwatch } from './stopwatch.js';

const SMALL_BYTES = 1024;
const BURST = 32;
const STREAM = 1024;

/** Half a round trip. Each message but the smallest has cold buffers of its own. */
export function oneWayTime(
  pair: Communicator,
  watch: Stopwatch,
  pool: ColdPool,
  bytes: number,
): number {
  const peer = 1 - pair.rank;
  let outgoing: Uint8Array;
  let incoming: Uint8Array;
  const roundTrip = watch.time(pair, bytes > 16384 ? 'large messages' : 'small messages', {
    batch: bytes < SMALL_BYTES ? BURST : 1,
    prepare() {
      outgoing = pool.take(bytes);
      incoming = pool.take(bytes);
    },
    run() {
      if (peer === 1) pair.send(outgoing, peer);
      pair.recv(incoming, peer);
      if (peer === 0) pair.send(outgoing, peer);
    },
  });
  return roundTrip / 2;
}

/** LogGP's o: the time in a send, during a burst that is received only afterwards. */
export function sendOverhead(pair: Communicator, watch: Stopwatch): number {
  const word = new Uint8Array(8);
  let unreceived = 0;
  const receiveAll = (): void => {
    for (; unreceived > 0; unreceived--) pair.recv(word, 0);
  };
  const time = watch.time(pair, 'burst', {
    batch: BURST,
    prepare: receiveAll,
    run: () => (pair.rank === 0 ? pair.send(word, 1) : void unreceived++),
  });
  receiveAll();
  return time;
}

/** LogGP's g: the time between the messages of a long stream. */
export function sendGap(pair: Communicator, watch: Stopwatch): number {
  const word = new Uint8Array(8);
  const run = (): void => (pair.rank === 0 ? pair.send(word, 1) : void pair.recv(word, 0));
  return watch.time(pair, 'stream', { run, batch: STREAM });
}
