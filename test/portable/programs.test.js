import { expect } from 'chai';
import { alloc, counters } from 'tsmpi';
import { Gravel } from 'tsmpi/gravel';
import { describeOnRanks } from 'tsmpi/testing';
import { expectError, holds } from '../support/ranks.js';

describeOnRanks(
  import.meta.url,
  'a program in the portable mode',
  { ranks: 3, mca: { mpi_portable: true } },
  {
    'has loaded no addon, and sends by the same rings'(world) {
      world.allreduce(new Float64Array(1e5), new Float64Array(1e5));
      expect(process.report.getReport().sharedObjects.join()).not.to.include('.node');
      expect(counters().btl_sm_bytes).to.be.at.least(8e5);
    },

    'shares an array of allocShared, with atomics'(world) {
      const shared = world.split(0, -world.rank).allocShared(Int32Array, world.size + 1);
      shared[world.rank] = world.rank + 10;
      Atomics.add(shared, world.size, 1);
      world.barrier();
      expect([...shared]).to.deep.equal([10, 11, 12, 3]);
    },

    'copies values, also a shared array inside one'(world) {
      const shared = world.allocShared(Uint8Array, 4);
      const value = {
        shared,
        large: alloc(Float64Array, 1e5).fill(2),
        map: new Map([[1n, new Date(5)]]),
      };
      const copy = world.values.allgather(value)[(world.rank + 1) % world.size];
      expect(copy).to.deep.equal(value);
      copy.shared.fill(1);
      world.barrier();
      expect(holds(shared, () => 0)).to.equal(true);
    },

    'gives back the memory of shared arrays that are dropped'(world) {
      const bytes = 2 ** 24;
      const before = process.memoryUsage.rss();
      for (let round = 0; round < 120; round++) {
        const shared = world.allocShared(Uint8Array, bytes);
        if (world.rank === 0) shared.fill(1);
      }
      expect(process.memoryUsage.rss() - before).to.be.below(60 * bytes);
    },

    'is told that Gravel needs the addon'(world) {
      expectError('ERR_CONFIG', () => Gravel.open(world), "no native addon for Gravel's");
    },
  },
);
