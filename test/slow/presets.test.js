import { expect } from 'chai';
import { describeOnRanks } from 'tsmpi/testing';
import { carried, countingAll, holds } from '../support/ranks.js';

/** Each makes one call on ordinary arrays, with blocks of so many elements. */
const CALLS = {
  barrier: (comm) => comm.barrier(),
  bcast: (comm, n) => comm.bcast(new Float64Array(n), 0),
  reduce: (comm, n) => comm.reduce(new Float64Array(n), new Float64Array(n)),
  allreduce(comm, n) {
    const sums = new Float64Array(n);
    comm.allreduce(new Float64Array(n).fill(1), sums);
    expect(holds(sums, () => comm.size)).to.equal(true);
  },
  reduceScatter: (comm, n) =>
    comm.reduceScatter(new Float64Array(n * comm.size), new Float64Array(n)),
  gather: (comm, n) => comm.gather(new Float64Array(n), new Float64Array(n * comm.size), 0),
  scatter: (comm, n) => comm.scatter(new Float64Array(n * comm.size), new Float64Array(n), 0),
  allgather: (comm, n) => comm.allgather(new Float64Array(n), new Float64Array(n * comm.size)),
  alltoall: (comm, n) =>
    comm.alltoall(new Float64Array(n * comm.size), new Float64Array(n * comm.size)),
  iallreduce: (comm, n) => comm.iallreduce(new Float64Array(n), new Float64Array(n)).wait(),
};

const BLOCK = 32 * 1024;

for (const config of ['pvas', 'xpmem', 'hca-loopback']) {
  const transport = config.replace('-', '_');
  describeOnRanks(
    import.meta.url,
    `the preset ${config}`,
    { config },
    {
      'carries a message from its first use'(world) {
        const array = new Float64Array(BLOCK);
        const moved = countingAll(world, () =>
          world.rank === 0 ? world.send(array, 1) : world.recv(array, 0),
        );
        expect(carried(moved)).to.deep.equal({ [transport]: array.byteLength });
      },

      "carries the collectives' data"(world) {
        for (const [name, call] of Object.entries(CALLS).filter(([name]) => name !== 'barrier')) {
          const totals = carried(countingAll(world, () => call(world, BLOCK)));
          delete totals.self;
          expect(totals, name).to.have.keys(transport);
          expect(totals[transport], name).to.be.at.least(8 * BLOCK);
        }
      },
    },
  );
}

const COLLECTIVES = {
  'coll-sm': ['barrier', 'bcast', 'reduce', 'allreduce'],
  sharm: ['bcast', 'gather', 'scatter', 'allgather', 'reduce', 'allreduce'],
  'release-gather': ['barrier', 'bcast', 'reduce', 'allreduce'],
  yhccl: ['bcast', 'allgather', 'reduce', 'allreduce', 'reduceScatter'],
};

for (const [config, operations] of Object.entries(COLLECTIVES)) {
  const counter = `coll_${config.replace('coll-', '').replace('-', '_')}_calls`;
  // The shipped rules begin at nine ranks.
  for (const ranks of [2, 9]) {
    describeOnRanks(
      import.meta.url,
      `the preset ${config} on ${ranks} ranks`,
      { config, ranks },
      {
        'takes every call of its operations'(world) {
          for (const name of operations) {
            const moved = countingAll(world, () => {
              for (const n of [1, 1, 1024, BLOCK]) CALLS[name](world, n);
            })[world.rank];
            const calls = Object.entries(moved).filter(
              ([key, n]) => /^coll_.*_calls$/.test(key) && n > 0,
            );
            expect(calls, name).to.deep.equal([[counter, 4]]);
          }
        },
      },
    );
  }
}
