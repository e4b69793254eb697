import { expect } from 'chai';
import { defineOp } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { counting } from '../../support/ranks.js';

const RANKS = 8;
const KIB = 1024;

// Everything is eager, so that one counter gives the number of messages.
const mca = {
  coll: 'tuned,basic',
  pml: 'ob1',
  btl: 'self,sm',
  btl_sm_eager_limit: '64k',
  coll_tuned_reduce_large: '8k',
  coll_tuned_ring_large: '16k',
  coll_tuned_bcast_large: '16k',
  coll_tuned_allgather_large: '1k',
  coll_tuned_block_small: 256,
};

function expectMessages(comm, [operation, bytes], algorithm, messages, call) {
  expect(comm.explain(operation, bytes)).to.include({ component: 'tuned', algorithm });
  const moved = counting(call);
  expect(moved.coll_tuned_calls).to.equal(1);
  const sent = comm.values.allgather(moved.pml_ob1_eager);
  expect(sent, `${operation} by ${algorithm}`).to.deep.equal(
    Array.isArray(messages) ? messages : sent.map(() => messages),
  );
}

describeOnRanks(
  import.meta.url,
  "tuned's algorithms send their own numbers of messages",
  { ranks: RANKS, mca },
  {
    allreduce(world) {
      const sum = (comm, bytes) => () =>
        comm.allreduce(new Uint8Array(bytes), new Uint8Array(bytes));
      expectMessages(
        world,
        ['allreduce', 8 * KIB - 1],
        'recursive_doubling',
        3,
        sum(world, 8 * KIB - 1),
      );
      expectMessages(world, ['allreduce', 8 * KIB], 'rabenseifner', 2 * 3, sum(world, 8 * KIB));
      const part = world.split(world.rank < 5 ? 0 : 1);
      expectMessages(
        part,
        ['allreduce', 16 * KIB],
        'ring',
        2 * (part.size - 1),
        sum(part, 16 * KIB),
      );
      expect(
        part.explain(
          'allreduce',
          16 * KIB,
          defineOp(() => {}),
        ).algorithm,
      ).to.equal('rabenseifner');
    },

    bcast(world) {
      const tree = [3, 0, 1, 0, 2, 0, 1, 0];
      const bcast = (bytes) => () => world.bcast(new Uint8Array(bytes));
      expectMessages(world, ['bcast', 8], 'binomial', tree, bcast(8));
      const treeThenRing = tree.map((children) => children + RANKS - 1);
      expectMessages(
        world,
        ['bcast', 16 * KIB],
        'scatter_allgather',
        treeThenRing,
        bcast(16 * KIB),
      );
    },

    'alltoall and allgather'(world) {
      const all = (bytes) => new Uint8Array(bytes * RANKS);
      expectMessages(world, ['alltoall', 256], 'bruck', 3, () =>
        world.alltoall(all(256), all(256)),
      );
      expectMessages(world, ['alltoall', 257], 'pairwise', 7, () =>
        world.alltoall(all(257), all(257)),
      );
      const gather = (bytes) => () => world.allgather(new Uint8Array(bytes), all(bytes));
      expectMessages(world, ['allgather', 8], 'recursive_doubling', 3, gather(8));
      expectMessages(world, ['allgather', KIB], 'ring', 7, gather(KIB));
    },
  },
);
