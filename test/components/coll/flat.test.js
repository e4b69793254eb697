import { expect } from 'chai';
import { defineOp, waitAll } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { conformance } from '../../support/conformance.js';
import { counting, expectError, holds, sleep } from '../../support/ranks.js';

const mca = { coll: 'flat,basic', pml: 'ob1' };
const operations = ['barrier', 'bcast', 'reduce', 'allreduce', 'exscan', 'scatterv', 'alltoallv'];

// test/slow/coll/shared-memory.test.js has every operation.
conformance('coll', 'flat', { component: 'flat', operations, ranks: 5, mca });

const ints = (length, value) => new Int32Array(length).fill(value);

describeOnRanks(
  import.meta.url,
  'coll/flat',
  { ranks: 3, mca },
  {
    'sends no message, and copies a small operand once for each other rank'(world) {
      const array = new Float64Array(512);
      const moved = counting(() => world.allreduce(array, array));
      expect(moved).to.include({ pml_ob1_eager: 0, bytes_copied: 2 * 4096, coll_flat_calls: 1 });
    },
    'gives each rank one slice of a large reduction'(world) {
      const slice = 64 * 1024;
      const array = new Uint8Array(3 * slice);
      // Two operands go out, the result goes out twice, and two results come in.
      expect(counting(() => world.allreduce(array, array)).bytes_copied).to.equal(6 * slice);
    },
    'sets nothing up for a new communicator'(world) {
      const moved = counting(() => {
        const part = world.split(0, -world.rank);
        expect(part.rank).to.equal(2 - world.rank);
        part.barrier();
        part.free();
      });
      expect(moved).to.include({ pml_ob1_eager: 0, coll_flat_calls: 2 });
      expect(moved.coll_shared_bytes_mapped ?? 0).to.equal(0);
    },
    'lets ranks start on several communicators in different orders'(world) {
      const calls = [world.dup(), world.dup(), world.dup()].map((comm, index) => ({
        comm,
        array: ints(400_000, (index + 1) * (world.rank + 1)),
      }));
      const requests = calls.map((_, turn) => {
        const { comm, array } = calls[(turn + world.rank) % 3];
        const request = comm.iallreduce(array, array);
        world.barrier();
        return request;
      });
      waitAll(requests);
      calls.forEach(({ array }, index) =>
        expect(holds(array, () => 6 * (index + 1))).to.equal(true),
      );
    },
    'copies rightly in every way that it tries, whatever the alignment'(world) {
      for (const length of [2500, 9000, 300_000]) {
        const whole = new Uint8Array(length + 64);
        for (let call = 0; call < 250; call++) {
          const array = whole.subarray(call % 64, (call % 64) + length);
          const expected = Buffer.alloc(length, `${call}, `);
          if (world.rank === 0) array.set(expected);
          world.bcast(array);
          expect(expected.equals(array), `call ${call}`).to.equal(true);
        }
      }
    },
    "folds with a program's operator in rank order"(world) {
      const append = defineOp((left, right) => (right[0] = 10 * left[0] + right[0]));
      const digits = Float64Array.of(world.rank + 1);
      const moved = counting(() => world.allreduce(digits, digits, append));
      expect([digits[0], moved.pml_ob1_eager]).to.deep.equal([123, 0]);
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
      expectError('ERR_MISMATCH', () => world.dup().allreduce(array, array));
    },
    'reports a call of another kind, and leaves other communicators working'(world) {
      const comm = world.dup();
      const call = world.rank === 0 ? 'alltoall' : 'allreduce';
      expectError('ERR_MISMATCH', () => comm[call](ints(3, 1), ints(3, 1)));
      const count = ints(1, 1);
      world.allreduce(count, count);
      expect(count[0]).to.equal(3);
    },
  },
);
