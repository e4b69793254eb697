import { expect } from 'chai';
import { defineOp, SUM } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { countingByName } from '../../support/totals.js';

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

const coll = 'cla,basic';

describeOnRanks(
  import.meta.url,
  "cla with the paper's latencies",
  { ranks: RANKS, mca: { coll, mpi_topology: 'sockets=1' } },
  {
    'a barrier of 8 has two rounds and four waits': (world) => expectBarrier(world, 2, 4),
    'a reduction of 8 is flat': (world) => expectReduce(world, each(1)),

    'it takes one line, and operators that commute'(world) {
      const chosen = (...call) => world.explain(...call).component;
      expect([chosen('bcast', 56), chosen('bcast', 57)]).to.deep.equal(['cla', 'basic']);
      expect([chosen('reduce', 64), chosen('reduce', 72)]).to.deep.equal(['cla', 'basic']);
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
  { ranks: RANKS, mca: { coll, mpi_topology: 'sockets=2', coll_cla_other_socket_ns: 1000 } },
  {
    'a barrier of 8 has three rounds of one wait': (world) => expectBarrier(world, 3, 3),
    'a reduction of 8 has two levels': (world) => expectReduce(world, [1, 2, 1, 1, 2, 1, 1, 1]),
  },
);
