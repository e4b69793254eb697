import { expect } from 'chai';
import { describeOnRanks } from 'tsmpi/testing';
import { conformance } from '../../support/conformance.js';
import { counting, expectError, holds, sleep } from '../../support/ranks.js';

const mca = { coll: 'flat,basic', pml: 'ob1' };
const operations = ['barrier', 'bcast', 'allreduce'];

conformance('coll', 'flat', { component: 'flat', operations, ranks: 5, mca });
// test/slow/coll/shared-memory.test.js has the default with every operation.
conformance('coll', 'the default', {
  operations: [...operations, 'alltoall'],
  buffers: 'mixed',
  ranks: 3,
  mca: { mpi_adopt_after: 1 },
});

describeOnRanks(
  import.meta.url,
  'coll/flat',
  { ranks: 3, mca },
  {
    'sends no message, and copies each operand in once'(world) {
      const array = new Float64Array(512);
      world.barrier();
      const moved = counting(() => world.allreduce(array, array));
      expect(moved).to.include({ pml_ob1_eager: 0, bytes_copied: 4096, coll_flat_calls: 1 });
    },
    'keeps a root from overwriting what a slow reader has yet to read'(world) {
      for (const length of [1, 1000]) {
        const array = new Int32Array(length);
        for (let call = 0; call < 300; call++) {
          const root = Math.floor(call / 23) % world.size;
          if (call % 37 === world.rank) sleep(2);
          world.bcast(array.fill(world.rank === root ? call : -1), root);
          expect(holds(array, () => call)).to.equal(true);
          if (call % 50 === 0) world.barrier();
        }
      }
    },
    'reports sizes that differ'(world) {
      const array = new Float64Array(1 + world.rank);
      expectError('ERR_MISMATCH', () => world.allreduce(array, array));
    },
  },
);
