import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { alloc, defineOp, SUM } from 'tsmpi';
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
  coll_numa_in_place_from: '1k',
};

const TOTAL = (4 ** RANKS - 1) / 3;

const ordinary = (bytes) => new Int32Array(bytes / 4);
const mapped = (bytes) => alloc(Int32Array, bytes / 4);

/** Rank r gives 4^r, so the total shows how often each input was counted. */
function allreduce(world, algorithm, bytes, make = ordinary) {
  expect(world.explain('allreduce', bytes)).to.include({ component: 'numa', algorithm });
  const total = new Int32Array(bytes / 4);
  const mine = make(bytes).fill(4 ** world.rank);
  const moved = countingByName(world, () => world.allreduce(mine, total));
  expect(holds(total, () => TOTAL)).to.equal(true);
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
      // In the tree only the leaves offer their inputs.
      for (const [algorithm, bytes, offers] of [
        ['tree', 16 * KIB - 8, RANKS - SOCKETS],
        ['tiled', 16 * KIB, RANKS],
      ]) {
        const moved = allreduce(world, algorithm, bytes);
        expect(sum(moved('coll_numa_cross_socket_bytes'))).to.equal(2 * (SOCKETS - 1) * bytes);
        expect(sum(moved('coll_numa_folded_bytes'))).to.equal((RANKS - 1) * bytes);
        expect(sum(moved('coll_numa_staged_bytes'))).to.equal(offers * bytes);
      }
    },

    'an allreduce reads mapped inputs where they lie'(world) {
      for (const [algorithm, bytes, reads] of [
        ['tree', 16 * KIB - 8, RANKS - SOCKETS],
        ['tiled', 16 * KIB, RANKS - SOCKETS],
        // Five guests, and the one rank of the grid that has none.
        ['dissemination', KIB, 6],
      ]) {
        const moved = allreduce(world, algorithm, bytes, mapped);
        expect(sum(moved('coll_numa_staged_bytes'))).to.equal(0);
        expect(sum(moved('coll_numa_in_place_bytes'))).to.equal(reads * bytes);
      }
    },

    'only a rank whose input is not mapped copies it'(world) {
      const moved = allreduce(world, 'tiled', 16 * KIB, world.rank === 4 ? ordinary : mapped);
      expect(moved('coll_numa_staged_bytes')).to.deep.equal([0, 0, 0, 0, 16 * KIB, 0, 0, 0, 0]);
    },

    'a broadcast of a mapped array copies it once for each receiver'(world) {
      const bytes = 20 * KIB;
      // The first call also copies the messages that set up the segment.
      world.bcast(ordinary(8), 0);
      const vector = mapped(bytes).fill(world.rank);
      const moved = countingByName(world, () => world.bcast(vector, 4));
      expect(holds(vector, () => 4)).to.equal(true);
      expect(sum(moved('coll_numa_in_place_bytes'))).to.equal((RANKS - 1) * bytes);
      expect(sum(moved('bytes_copied'))).to.equal((RANKS - 1) * bytes);
    },

    'a reduce is the first phase alone'(world) {
      world.reduce(ordinary(8), ordinary(8), SUM, 0);
      for (const bytes of [16 * KIB - 8, 16 * KIB]) {
        const vector = mapped(bytes).fill(4 ** world.rank);
        const total = world.rank === 1 ? vector : undefined;
        const moved = countingByName(world, () => world.reduce(vector, total, SUM, 1));
        expect(holds(vector, () => (total ? TOTAL : 4 ** world.rank))).to.equal(true);
        expect(sum(moved('coll_numa_cross_socket_bytes'))).to.equal((SOCKETS - 1) * bytes);
        expect(sum(moved('coll_numa_folded_bytes'))).to.equal((RANKS - 1) * bytes);
        expect(sum(moved('bytes_copied'))).to.equal(bytes);
      }
    },

    'in a scatter of two stages only the leaders read across sockets'(world) {
      const bytes = 2 * KIB;
      const block = ordinary(bytes);
      const all = world.rank === 4 ? mapped(RANKS * bytes) : undefined;
      all?.forEach((_, index) => (all[index] = index));
      const moved = countingByName(world, () => world.scatter(all, block, 4));
      expect(holds(block, (index) => world.rank * block.length + index)).to.equal(true);
      const blocks = (name) => moved(name).map((amount) => amount / bytes);
      expect(blocks('coll_numa_cross_socket_bytes')).to.deep.equal([3, 0, 0, 0, 0, 0, 3, 0, 0]);
      expect(blocks('coll_numa_in_place_bytes')).to.deep.equal([3, 0, 0, 1, 0, 1, 3, 0, 0]);
    },

    'reused arrays come to be read in place, and may change as soon as a call returns'(world) {
      const vector = new Int32Array(9001).subarray(1);
      const block = new Int32Array(vector.length / RANKS);
      const isRoot = (round) => world.rank === round % RANKS;
      const fill = (base) => vector.forEach((_, index) => (vector[index] = base + index));
      const play = (round) => {
        const root = round % RANKS;
        fill(round);
        world.allreduce(vector, vector);
        expect(holds(vector, (index) => RANKS * (round + index))).to.equal(true);
        fill(world.rank);
        world.bcast(vector, root);
        expect(holds(vector, (index) => root + index)).to.equal(true);
        fill(-round);
        world.reduce(vector, isRoot(round) ? vector : undefined, SUM, root);
        const times = isRoot(round) ? RANKS : 1;
        expect(holds(vector, (index) => (times * (index - round)) | 0)).to.equal(true);
        fill(round);
        world.scatter(isRoot(round) ? vector : undefined, block, root);
        vector.fill(-1);
        expect(holds(block, (index) => round + world.rank * block.length + index)).to.equal(true);
      };
      for (let round = 0; round < 40; round++) play(round);
      const moved = countingByName(world, () => play(40));
      expect(sum(moved('coll_numa_staged_bytes'))).to.equal(0);
      expect(sum(moved('coll_numa_in_place_bytes'))).to.be.above(0);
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
