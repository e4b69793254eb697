import { expect } from 'chai';
import { alloc, defineOp, SUM } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { countingByName, sum } from '../../support/totals.js';

const RANKS = 8;
const each = (count) => Array(RANKS).fill(count);

function expectBarrier(world, writes, waits) {
  const moved = countingByName(world, () => world.barrier());
  expect(moved('coll_cla_flag_writes')).to.deep.equal(each(writes));
  expect(moved('coll_cla_flag_waits')).to.deep.equal(each(waits));
}

/** Parents wait once for their counter, and children once for their parent's line. */
function expectReduce(world, waits) {
  const total = new Float64Array(8);
  const moved = countingByName(world, () =>
    world.reduce(new Float64Array(8).fill(world.rank), total, SUM, 0),
  );
  expect(moved('coll_cla_counter_adds')).to.deep.equal([0, ...each(1).slice(1)]);
  expect(moved('coll_cla_flag_waits')).to.deep.equal(waits);
  if (world.rank === 0) expect([...total]).to.deep.equal(Array(8).fill(28));
}

const CHUNK = 4096;
const LENGTH = (2.5 * CHUNK) / Float64Array.BYTES_PER_ELEMENT;

function longBcast(world, array, root) {
  array.forEach((_, i) => (array[i] = world.rank === root ? i : -1));
  const moved = countingByName(world, () => world.bcast(array, root));
  expect(array.every((value, i) => value === i)).to.equal(true);
  return moved;
}

function longReduce(world, array, root) {
  const total = new Float64Array(LENGTH);
  array.forEach((_, i) => (array[i] = i + world.rank));
  const moved = countingByName(world, () => world.reduce(array, total, SUM, root));
  if (world.rank === root) expect(total.every((value, i) => value === 8 * i + 28)).to.equal(true);
  return moved;
}

const coll = 'cla,basic';

describeOnRanks(
  import.meta.url,
  "cla with the paper's latencies",
  { ranks: RANKS, mca: { coll, mpi_topology: 'sockets=1', coll_cla_chunk: CHUNK } },
  {
    'a barrier of 8 has two rounds and four waits': (world) => expectBarrier(world, 2, 4),
    'a reduction of 8 is flat': (world) => expectReduce(world, each(1)),

    "a long broadcast is read in chunks from the root's own array"(world) {
      const moved = longBcast(world, alloc(Float64Array, LENGTH), 2);
      expect(moved('coll_cla_chunks_read')).to.deep.equal([3, 3, 0, 3, 3, 3, 3, 3]);
      expect(moved('coll_cla_bytes_staged')).to.deep.equal(each(0));
    },

    'an ordinary array is staged only where it is read'(world) {
      const staged = (moved) => moved('coll_cla_bytes_staged').map((n) => n / (8 * LENGTH));
      const array = new Float64Array(LENGTH);
      expect(staged(longBcast(world, array, 0))).to.deep.equal([1, 0, 0, 0, 0, 0, 0, 0]);
      expect(staged(longReduce(world, array, 0))).to.deep.equal([0, 1, 0, 1, 0, 1, 0, 1]);
    },

    'a long reduction goes up a binomial tree, with two flags for each chunk of each pair'(world) {
      const moved = longReduce(world, alloc(Float64Array, LENGTH), 0);
      expect(moved('coll_cla_chunks_read')).to.deep.equal([9, 0, 3, 0, 6, 0, 3, 0]);
      expect(sum(moved('coll_cla_flag_writes'))).to.equal(2 * 3 * 7);
      expect(moved('coll_cla_bytes_staged')).to.deep.equal(each(0));
    },

    'it uses one line where that is enough, and takes operators that commute'(world) {
      const chosen = (...call) => world.explain(...call).algorithm;
      const both = ['one_line', 'multi_line'];
      expect([chosen('bcast', 56), chosen('bcast', 57)]).to.deep.equal(both);
      expect([chosen('reduce', 64), chosen('reduce', 72)]).to.deep.equal(both);
      expect(
        world.explain(
          'reduce',
          8,
          defineOp(() => {}),
        ).reason,
      ).to.include('does not commute');
    },
  },
);

describeOnRanks(
  import.meta.url,
  'cla across distant sockets',
  {
    ranks: RANKS,
    mca: {
      coll,
      mpi_topology: 'sockets=2,placement=cyclic',
      coll_cla_other_socket_ns: 1000,
      coll_cla_chunk: CHUNK,
    },
  },
  {
    'the model takes a barrier in each socket, and one flag from the other'(world) {
      expect(world.explain('barrier').algorithm).to.equal('socket_root');
      expectBarrier(world, 2, 4);
      const moved = countingByName(world, () => world.barrier());
      expect(moved('coll_cla_cross_socket_waits')).to.deep.equal(each(1));
    },

    'a reduction brings one line from the other socket, on a counter of its own': (world) =>
      expectReduce(world, [2, 2, 1, 1, 1, 1, 1, 1]),

    'a broadcast is flat, with a counter for each socket'(world) {
      const moved = countingByName(world, () => world.bcast(new Uint8Array(8), 0));
      expect(moved('coll_cla_flag_waits')).to.deep.equal([2, 1, 1, 1, 1, 1, 1, 1]);
    },

    'a long reduction crosses once, at the end'(world) {
      const moved = longReduce(world, new Float64Array(LENGTH), 2);
      expect(moved('coll_cla_chunks_read')).to.deep.equal([0, 6, 9, 0, 0, 3, 3, 0]);
    },
  },
);

describeOnRanks(
  import.meta.url,
  'cla where a copy costs less than a flag',
  {
    ranks: RANKS,
    mca: {
      coll,
      mpi_topology: 'sockets=1',
      coll_cla_memory_ns: 0,
      coll_cla_copy_startup_ns: 0,
      coll_cla_copy_line_ns: 0,
      coll_cla_chunk: CHUNK,
    },
  },
  {
    'a long broadcast is passed on by ranks between the root and the leaves'(world) {
      const moved = longBcast(world, new Float64Array(LENGTH), 0);
      expect(moved('coll_cla_bytes_staged').filter((bytes) => bytes > 0).length).to.be.above(1);
    },
  },
);
