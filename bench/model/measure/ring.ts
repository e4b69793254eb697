import type { Curve } from '../../../components/common/cache-line-model/arithmetic.js';
import { copyBytes } from '../../../framework/memory/copy.js';
import type { Communicator } from '../../../framework/mpi/communicator.js';
import { SEGMENT_BYTES } from '../calibration.js';
import { estimateTransfer, type Timing } from '../tau-lop.js';
import type { ColdPool } from './cold-pool.js';
import { BareFlags } from './flags.js';
import type { Stopwatch } from './stopwatch.js';

const SIZES = [1024, 8192, SEGMENT_BYTES];
const SEGMENT_COUNTS = [8, 32];
const SLOTS = 2;

/**
 * τ-Lop's ring calibration, for τ = `comm.size`. Each worker copies a segment into the buffer that
 * it shares with its right neighbour, and then one out of its left neighbour's.
 */
export function ringTransfers(comm: Communicator, watch: Stopwatch, pool: ColdPool): Curve {
  const { rank, size } = comm;
  const left = (rank + size - 1) % size;
  const buffers = comm.allocShared(Uint8Array, size * SLOTS * SEGMENT_BYTES);
  const filled = new BareFlags(comm, size);
  const emptied = new BareFlags(comm, size);
  let turn = 0;

  const pass = (bytes: number): void => {
    turn++;
    const slot = turn % SLOTS;
    emptied.waitFor(rank, turn - SLOTS);
    copyBytes(
      buffers,
      (rank * SLOTS + slot) * SEGMENT_BYTES,
      pool.bytes,
      pool.advance(bytes),
      bytes,
    );
    filled.set(rank, turn);
    filled.waitFor(left, turn);
    copyBytes(
      pool.bytes,
      pool.advance(bytes),
      buffers,
      (left * SLOTS + slot) * SEGMENT_BYTES,
      bytes,
    );
    emptied.set(left, turn);
  };

  return SIZES.map((bytes) => {
    const timings = SEGMENT_COUNTS.map((batch): Timing => {
      const each = watch.time(comm, 'ring', { run: () => pass(bytes), batch });
      return [batch, each * batch];
    });
    return [bytes, estimateTransfer(timings, 'ring')];
  });
}
