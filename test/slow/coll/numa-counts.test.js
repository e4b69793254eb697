import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { defineOp } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { holds } from '../../support/ranks.js';
import { countingByName, sum } from '../../support/totals.js';

const [SOCKETS, PER_SOCKET] = [3, 3];
const RANKS = SOCKETS * PER_SOCKET;
const KIB = 1024;
const config = fileURLToPath(new URL('numa-rules.yaml', import.meta.url));
const mca = {
  coll: 'numa,basic',
  mpi_topology: `sockets=${SOCKETS},llc=96k`,
  coll_numa_two_stage_from: 3,
};

/** Rank r gives 4^r, so the total shows how often each input was counted. */
function allreduce(world, algorithm, bytes) {
  expect(world.explain('allreduce', bytes)).to.include({ component: 'numa', algorithm });
  const total = new Int32Array(bytes / 4);
  const mine = total.map(() => 4 ** world.rank);
  const moved = countingByName(world, () => world.allreduce(mine, total));
  expect(holds(total, () => (4 ** RANKS - 1) / 3)).to.equal(true);
  return moved;
}

describeOnRanks(
  import.meta.url,
  "numa does the paper's work",
  { ranks: RANKS, config, mca },
  {
    'a broadcast crosses sockets once for each rank, or once for each socket'(world) {
      const crossings = (bytes) => {
        const moved = countingByName(world, () => world.bcast(new Uint8Array(bytes), 4));
        return sum(moved('coll_numa_cross_socket_bytes')) / bytes;
      };
      expect(world.explain('bcast', 2 * KIB).algorithm).to.equal('two_stage');
      expect(crossings(2 * KIB)).to.equal(SOCKETS - 1);
      expect(crossings(KIB)).to.equal((SOCKETS - 1) * PER_SOCKET);
    },

    'the tree and the tiles cross between sockets S - 1 times each way'(world) {
      for (const [algorithm, bytes] of [
        ['tree', 16 * KIB - 8],
        ['tiled', 16 * KIB],
      ]) {
        const moved = allreduce(world, algorithm, bytes);
        expect(sum(moved('coll_numa_cross_socket_bytes'))).to.equal(2 * (SOCKETS - 1) * bytes);
        expect(sum(moved('coll_numa_folded_bytes'))).to.equal((RANKS - 1) * bytes);
        expect(sum(moved('coll_numa_staged_bytes'))).to.equal(RANKS * bytes);
      }
    },

    'strips fit the cache, and tiles are whole lines'(world) {
      const moved = allreduce(world, 'tiled', 16 * KIB);
      expect(moved('coll_numa_strips')).to.deep.equal(Array(RANKS).fill(2));
      // A strip has 128 lines. Ranks of the last socket fold two inputs into their tile.
      const lines = moved('coll_numa_folded_bytes').map((bytes) => bytes / (2 * 2 * 64));
      expect(lines.slice(-PER_SOCKET)).to.deep.equal([42, 43, 43]);
    },

    'dissemination runs on a grid of 2 by 2, and counts each input once'(world) {
      const moved = allreduce(world, 'dissemination', KIB);
      const folds = moved('coll_numa_folded_bytes').map((bytes) => bytes / KIB);
      expect(folds).to.deep.equal([2 + 3, 2 + 1, 0, 2 + 1, 2, 0, 0, 0, 0]);
    },

    'it keeps rank order, or declines'(world) {
      const ordered = defineOp(() => {});
      const chosen = (comm, bytes, op) => comm.explain('allreduce', bytes, op);
      expect(chosen(world, KIB, ordered)).to.include({ component: 'numa', algorithm: 'tree' });
      const interleaved = world.split(0, world.rank % PER_SOCKET);
      expect(chosen(interleaved, 8, ordered).reason).to.include('does not commute');
      const wide = defineOp(() => {}, { width: 2 * KIB });
      expect(chosen(world, 16 * KIB, wide).reason).to.include('does not fit');
    },
  },
);
