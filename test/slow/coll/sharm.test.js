import { expect } from 'chai';
import { defineOp, SUM } from 'tsmpi';
import { roundUpToPages } from 'tsmpi/plugin';
import { describeOnRanks } from 'tsmpi/testing';
import { conforms, leadOfRoot, measure, only } from '../../support/collectives.js';
import { counting, holds } from '../../support/ranks.js';

const P = 4;
const SLOTS = 8;
const F = 8192;
const N = 20;
const M = N * F;
const data = (bytes = M) => new Int32Array(bytes / 4);
const sharm = (world, call) => measure(world, 'coll_sharm_', call);

describeOnRanks(
  import.meta.url,
  'sharm keeps the counts of its paper',
  { ranks: P, mca: only('sharm') },
  {
    'the segment is p s (f + a) bytes'(world) {
      const comm = world.dup();
      const { coll_shared_bytes_mapped } = counting(() => comm.bcast(data(8)));
      expect(coll_shared_bytes_mapped).to.equal(
        P * SLOTS * (roundUpToPages(F) + roundUpToPages(1)),
      );
    },

    'bcast copies in once, and sets and clears a cell for each reader'(world) {
      const { total } = sharm(world, () => world.bcast(data(), 1));
      expect(total).to.include({
        bytes_in: M,
        bytes_out: (P - 1) * M,
        cell_sets: (P - 1) * N,
        cell_clears: (P - 1) * N,
      });
    },

    'the root stops a ring ahead of a slow reader'(world) {
      world.bcast(data(8));
      expect(leadOfRoot(world, SLOTS, () => world.bcast(data(8)))).to.equal(SLOTS);
    },

    'the tree shares out the folding that the linear root does alone'(world) {
      const linear = sharm(world, () => world.reduce(data(F), data(F), SUM, 1));
      expect(linear.each.bytes_folded).to.deep.equal([0, 3 * F, 0, 0]);
      const tree = sharm(world, () => world.reduce(data(), data(), SUM, 1));
      expect(tree.each.bytes_folded).to.deep.equal([2 * M, 0, M, 0]);
      expect(tree.each.bytes_out).to.deep.equal([0, M, 0, 0]);
    },

    'any mix of calls and roots leaves the cursors in step and every cell clear'(world) {
      const { total } = sharm(world, () => {
        for (let call = 1; call <= 30; call++) {
          const [root, bytes] = [call % P, 3000 * (call % 11)];
          const [mine, all] = [data(bytes).fill(call), data(P * bytes)];
          world.gather(mine, all, root);
          world.scatter(all, mine, root);
          world.reduce(mine, mine, SUM, root);
          world.bcast(mine, root);
          world.allgather(mine, all);
          expect(
            holds(all, () => P * call),
            `call ${call}`,
          ).to.equal(true);
        }
      });
      expect(total.calls).to.equal(P * 150);
      expect(total.cell_clears).to.equal(total.cell_sets).and.be.above(0);
    },

    'an operand that is larger than a slot goes to the next component'(world) {
      const wide = defineOp(() => {}, { width: F / 4 + 1 });
      const moved = counting(() => world.allreduce(data(F + 4), data(F + 4), wide));
      expect(moved).to.include({ coll_sharm_calls: 0, coll_basic_calls: 1 });
    },
  },
);

conforms('sharm', ['bcast', 'reduce', 'allreduce', 'gather', 'scatter', 'allgather'], {
  slots: 3,
  reduce_large: '4k',
});
