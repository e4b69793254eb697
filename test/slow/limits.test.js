import { expect } from 'chai';
import { alloc, launch } from 'tsmpi';
import { Segment } from 'tsmpi/plugin';
import { describeOnRanks } from 'tsmpi/testing';
import { expectError, holds } from '../support/ranks.js';
import { peakDuring, resources } from '../support/resources.js';

const NO_SPINNING = { mpi_spin_microseconds: 0 };
const MAX_TAG = 2 ** 31 - 1;

describeOnRanks(
  import.meta.url,
  'at and past a limit',
  // sm maps memory for each communicator.
  { mca: { mpi_heap_size: '1m', coll: 'sm,basic' } },
  {
    async ranks() {
      const error = await launch(import.meta.url, { ranks: 1025 }).catch((error) => error);
      expect(error.code).to.equal('ERR_CONFIG');
      expect(error.message).to.include('from 1 to 1024');
    },
    'the tag'(world) {
      const [peer, byte] = [1 - world.rank, new Uint8Array(1)];
      expect(world.sendrecv(byte, peer, byte, peer, MAX_TAG).tag).to.equal(MAX_TAG);
      expectError('ERR_TAG', () => world.send(byte, peer, MAX_TAG + 1), String(MAX_TAG));
    },
    'the heap'(world) {
      expect(alloc(Uint8Array, 2 ** 20)).to.have.lengthOf(2 ** 20);
      expectError('ERR_NO_MEM', () => alloc(Uint8Array, 2 ** 20 + 1), 'mpi_heap_size');
      expectError('ERR_NO_MEM', () => world.allocShared(Uint8Array, 2 ** 20 + 1), 'mpi_heap_size');
    },
    mappings(world) {
      const file = Segment.create(1);
      const held = [];
      const fill = () => {
        for (;;) held.push(file.map(0, 1));
      };
      const comm = world.dup();
      if (world.rank === 1) expectError('ERR_NO_MEM', fill, 'vm.max_map_count');
      expectError('ERR_NO_MEM', () => comm.barrier(), 'free some communicators');
      held.length = 0;
      expect(comm.values.allreduce(1, (a, b) => a + b)).to.equal(2);
      comm.barrier();
    },
    communicators(world) {
      // Making 2^30 of them would take days.
      world.runtime.nextContext = 2 ** 31 - 2;
      const last = world.dup();
      expectError('ERR_COMM', () => world.dup(), '2^30');
      expect(last.values.allgather(last.rank)).to.deep.equal([0, 1]);
    },
  },
);

function expectFlat(rounds, round) {
  const early = peakDuring(rounds / 5, round);
  const late = peakDuring(rounds - rounds / 5, round);
  const seen = JSON.stringify({ early, late });
  expect(late.descriptors, seen).to.be.at.most(early.descriptors + 2);
  // Both swing with the garbage collector. A leak of one page a round would be more.
  expect(late.mappings, seen).to.be.below(early.mappings + 4000);
  expect(late.residentMiB, seen).to.be.below(early.residentMiB + 100);
}

for (const threads of [false, true]) {
  const rounds = threads ? 10_000 : 40_000;
  const title = `${rounds} rounds that never yield, on ${threads ? 'threads' : 'processes'}`;
  describeOnRanks(
    import.meta.url,
    title,
    { threads, timeout: 580, mca: NO_SPINNING },
    {
      'of split, collectives and free'(world) {
        const [small, large] = [new Int32Array(1), new Float64Array(4096)];
        expectFlat(rounds, (round) => {
          const comm = world.split(0, -world.rank);
          comm.allreduce(small.fill(round), small);
          expect(small[0]).to.equal(2 * round);
          if (round % 10 === 0) comm.bcast(large);
          if (round % 10 === 5) comm.ibarrier().wait();
          comm.free();
        });
      },
      'of alloc, transfer and drop'(world) {
        expectFlat(rounds, (round) => {
          const array = alloc(Int32Array, 5000 + (round % 1000)).fill(world.rank);
          if (round % 4 !== 0) return;
          if (world.rank === 1) world.send(array, 0);
          else world.recv(array, 1);
          expect(array.at(-1)).to.equal(1);
        });
      },
    },
  );
}

describeOnRanks(
  import.meta.url,
  '64 ranks',
  { ranks: 64, timeout: 580 },
  {
    'share under 4 MiB each, with every ring filled and the default collectives used'(world) {
      const { rank, size } = world;
      const block = 8192;
      for (let round = 0; round < 5; round++) {
        const received = new Uint8Array(size * block);
        world.alltoall(new Uint8Array(size * block).fill(rank), received);
        expect(holds(received, (index) => Math.floor(index / block))).to.equal(true);
      }
      for (const length of [1, 2048, 2 ** 17]) {
        const array = new Float64Array(length).fill(rank);
        world.bcast(array, 1);
        world.allreduce(array, array);
        expect(holds(array, () => size)).to.equal(true);
        world.reduce(array, array);
      }
      world.allgather(new Uint8Array(2 ** 16), new Uint8Array(size * 2 ** 16));
      world.barrier();
      const each = world.values.allreduce(resources().sharedMiB, (a, b) => a + b) / size;
      expect(each).to.be.within(1, 4);
    },
  },
);
