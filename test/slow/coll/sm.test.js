import { expect } from 'chai';
import { counters, defineOp, SUM } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { conforms, leadOfRoot, measure, only } from '../../support/collectives.js';
import { counting } from '../../support/ranks.js';

const P = 7;
const F = 1024;
const N = 5;
const M = N * F;
const data = (bytes = M) => new Int32Array(bytes / 4);
const shape = { fragment_size: F, banks: 2, segments: 4, bcast_radix: 3, reduce_large: 2 * M };

describeOnRanks(
  import.meta.url,
  'sm keeps the counts of its paper',
  { ranks: P, mca: { ...only('sm', shape), pml: 'ob1' } },
  {
    'bcast copies in at each inner rank, with the last level spread evenly'(world) {
      const { each, total } = measure(world, 'coll_sm_', () => world.bcast(data(), 2));
      expect(each.bytes_in).to.deep.equal([0, 0, M, M, M, M, 0]);
      expect(total.bytes_out).to.equal((P - 1) * M);
    },

    'no message is sent once the segment is there'(world) {
      world.barrier();
      const moved = counting(() => {
        world.bcast(data(), 1);
        world.reduce(data(), data(), SUM, 3);
        world.allreduce(data(4 * M), data(4 * M));
        world.barrier();
      });
      expect(moved).to.include({ coll_sm_calls: 4, pml_ob1_eager: 0 });
    },

    'one barrier starts for each bank that is used up'(world) {
      const comm = world.dup();
      const moved = counting(() => comm.bcast(data(13 * F)));
      expect(moved).to.include({ coll_sm_segments: 13, coll_sm_bank_barriers: 3 });
    },

    'the root goes through all banks and then waits for a slow reader'(world) {
      const comm = world.dup();
      comm.bcast(data(8 * F));
      expect(leadOfRoot(comm, 8, () => comm.bcast(data(8)))).to.equal(8);
    },

    'fan-in takes a segment for each fragment, and reduce-scatter one for the call'(world) {
      const small = measure(world, 'coll_sm_', () => world.allreduce(data(), data()));
      expect(small.total).to.include({ segments: P * N, bytes_folded: (P - 1) * M, rounds: 0 });
      const large = measure(world, 'coll_sm_', () => world.allreduce(data(2 * M), data(2 * M)));
      expect(large.total).to.include({ segments: P, bytes_folded: (P - 1) * 2 * M });
      const rooted = measure(world, 'coll_sm_', () =>
        world.reduce(data(2 * M), data(2 * M), SUM, 5),
      );
      expect(rooted.each.bytes_out).to.deep.equal([0, 0, 0, 0, 0, 2 * M, 0]);
    },

    'it declines what it cannot promise'(world) {
      const ordered = defineOp(() => {});
      const wide = defineOp(() => {}, { commutative: true, width: F / 8 + 1 });
      expect(world.explain('allreduce', 8, ordered).reason).to.contain('sm declined: it reorders');
      expect(world.explain('reduce', M, wide).reason).to.contain('does not fit a fragment of 1024');
      const part = world.split(world.rank < 4 ? 0 : 1);
      expect(part.explain('allreduce', 8, ordered).component).to.equal(
        part.size === 4 ? 'sm' : 'basic',
      );
    },

    'explaining maps nothing'(world) {
      const comm = world.dup();
      world.barrier();
      const before = counters().coll_shared_bytes_mapped;
      comm.explain('bcast', 8);
      expect(counters().coll_shared_bytes_mapped).to.equal(before);
    },
  },
);

describeOnRanks(
  import.meta.url,
  'sm by recursive doubling',
  { ranks: 5, mca: only('sm', { ...shape, allreduce_algorithm: 'recursive_doubling' }) },
  {
    'takes log2 of the core in rounds for each half area, in one segment'(world) {
      const { each } = measure(world, 'coll_sm_', () => world.allreduce(data(), data()));
      expect(each.rounds).to.deep.equal([4 * N, 4 * N, 4 * N, 4 * N, 0]);
      expect(each.segments).to.deep.equal([1, 1, 1, 1, 1]);
    },
  },
);

conforms('sm', ['barrier', 'bcast', 'reduce', 'allreduce'], {
  reduce_large: '4k',
  bcast_radix: 2,
  fan_in_radix: 2,
  fan_out_radix: 3,
});
conforms('sm', ['allreduce'], { allreduce_algorithm: 'recursive_doubling' });
