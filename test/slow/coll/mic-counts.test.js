import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { MAX } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { holds, sleep } from '../../support/ranks.js';
import { countingByName } from '../../support/totals.js';

const RANKS = 7;
const AREA = 32 * 1024;
const config = fileURLToPath(new URL('mic-rules.yaml', import.meta.url));
const mca = { coll: 'mic,basic', coll_mic_degree: 3 };

// Each rank's flag writes in one barrier. The length selects the algorithm.
const WRITES = {
  centralized_padded: [1, 1],
  dissemination: [2, 2, 2],
  tournament: [3, 1, 1, 1],
  tree: [3, 2, 1, 1, 1],
  centralized_packed: [3, 1, 1, 1, 1, 1],
  binomial: [3, 3, 2, 1, 1, 1, 1],
};

function forEachBarrier(world, test) {
  for (const [algorithm, writes] of Object.entries(WRITES)) {
    const comm = world.split(world.rank < writes.length ? 0 : 1);
    if (world.rank >= writes.length) continue;
    expect(comm.explain('barrier', 0)).to.include({ component: 'mic', algorithm });
    test(comm, algorithm);
  }
}

describeOnRanks(
  import.meta.url,
  "mic does the paper's work",
  { ranks: RANKS, config, mca },
  {
    'each barrier writes its own pattern of flags'(world) {
      forEachBarrier(world, (comm, algorithm) => {
        const moved = countingByName(comm, () => comm.barrier());
        expect(moved('coll_mic_flag_writes'), algorithm).to.deep.equal(WRITES[algorithm]);
      });
    },

    'back-to-back barriers stay apart'(world) {
      forEachBarrier(world, (comm, algorithm) => {
        const times = new BigInt64Array(201);
        for (let call = 0; call < times.length; call++) {
          times[call] = process.hrtime.bigint();
          comm.barrier();
        }
        const latest = new BigInt64Array(times.length);
        comm.allreduce(times, latest, MAX);
        const early = times.findIndex((left, call) => call > 0 && left < latest[call - 1]);
        expect(early, algorithm).to.equal(-1);
      });
    },

    'a broadcast is one copy on each rank, in halves once it exceeds the area'(world) {
      // Each sets up a segment, by messages that would count as copied.
      world.barrier();
      world.bcast(new Uint8Array(1));
      for (const [bytes, chunks] of [
        [AREA, 1],
        [AREA + 1, 3],
        [5 * AREA, 10],
      ]) {
        const moved = countingByName(world, () => world.bcast(new Uint8Array(bytes), 2));
        expect(moved('coll_mic_chunks')).to.deep.equal(Array(RANKS).fill(chunks));
        expect(moved('bytes_copied')).to.deep.equal(Array(RANKS).fill(bytes));
      }
    },

    'the root overwrites nothing that a stalled rank has yet to read'(world) {
      world.bcast(new Uint8Array(1));
      for (const bytes of [AREA, 3 * AREA]) {
        if (world.rank === RANKS - 1) sleep(20);
        for (let root = 0; root < 3; root++) {
          const valueAt = (index) => root * bytes + index;
          const message = new Int32Array(bytes / 4).map((_, index) =>
            world.rank === root ? valueAt(index) : -1,
          );
          world.bcast(message, root);
          expect(holds(message, valueAt)).to.equal(true);
        }
      }
    },
  },
);
