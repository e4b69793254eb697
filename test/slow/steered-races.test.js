import { expect } from 'chai';
import { counters, waitAll } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { randomPrograms, RANKS } from '../support/random-programs.js';
import { DISTINCT } from '../support/steered.js';

// Riders must find room in the smallest fragment, and every packet must queue.
const CRAMPED = {
  btl: 'self,sm,cma',
  btl_cma_min_size: '40k',
  btl_sm_ring_cells: 2,
  btl_sm_eager_limit: 64,
  btl_sm_fragment_size: 256,
};

for (const [pml, settings] of DISTINCT) {
  const limit = { [`pml_${pml.replace('-', '_')}_buffer_limit`]: '1m' };
  const options = { ranks: RANKS, mca: { ...CRAMPED, ...limit, pml, ...settings } };
  const title = ['random programs in cramped rings under', pml, ...Object.values(settings)];
  describeOnRanks(import.meta.url, title.join(' '), options, randomPrograms(12));
}

const MESSAGES = 3000;
const LENGTH = 20_000;
const mca = { pml: 'near-optimal', pml_near_optimal_protocol: 'delayed_receiver' };

describeOnRanks(
  import.meta.url,
  'RTRs',
  { mca },
  {
    'lose no message and keep their order while receives are cancelled under a running sender'(
      world,
    ) {
      if (world.rank === 0) {
        const buffer = new Int32Array(LENGTH);
        for (let number = 1; number <= MESSAGES; number++) {
          world.send(buffer.subarray(0, number % 3 === 0 ? 1 : LENGTH).fill(number), 1, 0);
        }
        return void expect(counters().pml_near_optimal_placed).to.be.above(0);
      }
      const buffers = [0, 1, 2, 3].map(() => new Int32Array(LENGTH));
      for (let next = 1, round = 0; next <= MESSAGES; round++) {
        const used = buffers.slice(0, MESSAGES - next + 1).map((buffer) => buffer.fill(0));
        const receives = used.map((buffer) => world.irecv(buffer, 0, 0));
        receives[round % buffers.length]?.cancel();
        for (const [at, { cancelled }] of waitAll(receives).entries()) {
          expect(used[at][0]).to.equal(cancelled ? 0 : next++);
        }
      }
    },
  },
);
