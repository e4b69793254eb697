import { copyBytes } from '../../../framework/memory/copy.js';
import type { Communicator } from '../../../framework/mpi/communicator.js';
import type { Rendezvous } from '../calibration.js';
import { ColdPool } from './cold-pool.js';
import { oneWayTime } from './messages.js';
import type { Stopwatch } from './stopwatch.js';

const BYTES = 1024 * 1024;

/** A synchronous send takes the rendezvous however small it is. */
function handshakeTime(pair: Communicator, watch: Stopwatch): number {
  const peer = 1 - pair.rank;
  const word = new Uint8Array(8);
  const run = (): void => {
    if (peer === 1) pair.ssend(word, peer);
    pair.recv(word, peer);
    if (peer === 0) pair.ssend(word, peer);
  };
  return watch.time(pair, 'handshake', { run, batch: 32 }) / 2;
}

/** The message and the local copy both have cold buffers. */
export function rendezvousCosts(pair: Communicator, watch: Stopwatch): Rendezvous {
  const pool = new ColdPool();
  const copy = (): void => {
    if (pair.rank > 0) return;
    copyBytes(pool.bytes, pool.advance(BYTES), pool.bytes, pool.advance(BYTES), BYTES);
  };
  return {
    startup: handshakeTime(pair, watch),
    perByte: oneWayTime(pair, watch, pool, BYTES) / BYTES,
    copyPerByte: watch.time(pair, 'cold copy', { run: copy }) / BYTES,
  };
}
