import { expect } from 'chai';
import { counters, waitAll } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { counting, holds, signals, sleep } from '../../support/ranks.js';

const BYTES = 100_000;
const LIMIT = 132_096;
const BUFFERS = 2;
const IDLE_MILLISECONDS = 400;

const count = (name) => counters()[`pml_adaptive_eager_${name}`] ?? 0;

function pollUntil(world, isMet) {
  while (!isMet()) sleep(world.iprobe(world.rank) ? 0 : 0.2);
}

/** One message, and an answer, by which both sides have seen all earlier packets. */
function transfer(world, from, to, bytes, send) {
  const [buffer, word] = [new Uint8Array(bytes), new Int32Array(1)];
  if (world.rank === from) {
    send(buffer.fill(7), to);
    world.recv(word, to);
  } else if (world.rank === to) {
    world.recv(buffer, from);
    expect(buffer.at(-1)).to.equal(7);
    world.send(word, from);
  }
}

const overlapping = (world, milliseconds) => (buffer, to) => {
  const request = world.isend(buffer, to);
  sleep(milliseconds);
  request.wait();
};

function suite(title, ranks, settings, cases) {
  const entries = Object.entries({ buffers: BUFFERS, idle_time: 600_000, ...settings });
  const mca = Object.fromEntries(
    entries.map(([key, value]) => [`pml_adaptive_eager_${key}`, value]),
  );
  const options = { ranks, mca: { pml: 'adaptive-eager', ...mca } };
  describeOnRanks(import.meta.url, `adaptive-eager ${title}`, options, cases);
}

// The cases of a suite build on each other. At this bandwidth half a transfer takes 25 ms.
suite(
  'with one pool',
  4,
  { bandwidth: 2, max_pools: 1 },
  {
    'keeps its limit under blocking and synchronous sends, and an immediate wait'(world) {
      for (let round = 0; round < 4; round++) {
        transfer(world, 0, 1, BYTES, (buffer, to) => world.send(buffer, to));
        transfer(world, 0, 1, BYTES, (buffer, to) => world.issend(buffer, to).wait());
        transfer(world, 0, 1, BYTES, (buffer, to) => world.isend(buffer, to).wait());
      }
      expect([count('requests'), count('pool_bytes')]).to.deep.equal([0, 0]);
    },

    "moves a pair that overlaps to the paper's threshold, and no other pair"(world) {
      for (let round = 0; round < 3; round++) transfer(world, 0, 1, BYTES, overlapping(world, 30));
      if (world.rank < 2) pollUntil(world, () => count('switches') === 1);
      const limits = [0, 1, 2, 3].map((peer) => count(`limit_${peer}`));
      expect(limits).to.deep.equal(
        [0, 1, 2, 3].map((peer) => (peer + world.rank === 1 ? LIMIT : 0)),
      );
      expect(count('pool_bytes')).to.equal(world.rank < 2 ? BUFFERS * LIMIT : 0);
    },

    'then completes sends without an RTS or a receiver, as far as the buffers go'(world) {
      const { raise, awaitFlag } = signals(world);
      const buffer = new Uint8Array(BYTES);
      world.barrier();
      if (world.rank === 0) {
        const moved = counting(() => [1, 2].forEach((value) => world.send(buffer.fill(value), 1)));
        expect(moved).to.include({ pml_adaptive_eager_rts: 0, pml_adaptive_eager_pushed: 2 });
        const third = world.isend(buffer.fill(3), 1);
        expect(third.test()).to.equal(undefined);
        raise(0);
        third.wait();
      } else if (world.rank === 1) {
        awaitFlag(0);
        for (const value of [1, 2, 3]) {
          world.recv(buffer, 0);
          expect(holds(buffer, () => value)).to.equal(true);
        }
      }
    },

    'shares one pool among equal limits'(world) {
      for (let round = 0; round < 3; round++) transfer(world, 2, 1, BYTES, overlapping(world, 30));
      if (world.rank !== 1) return;
      pollUntil(world, () => count('switches') === 2);
      expect([count('pools'), count('pool_bytes')]).to.deep.equal([1, 2 * BUFFERS * LIMIT]);
    },

    'refuses a limit that needs one pool too many, and is not asked again'(world) {
      for (let round = 0; round < 7; round++) transfer(world, 3, 1, 20_000, overlapping(world, 6));
      if (world.rank === 1) expect(count('pools')).to.equal(1);
      if (world.rank !== 3) return;
      expect(['requests', 'refused', 'switches'].map(count)).to.deep.equal([1, 1, 0]);
    },
  },
);

suite(
  'that switches at once',
  2,
  { overlap: 0, samples: 1, idle_time: IDLE_MILLISECONDS },
  {
    'keeps order across switches that both ends begin, and frees the old buffers'(world) {
      const peer = 1 - world.rank;
      let number = 0;
      for (const [index, length] of [10_000, 25_000, 100_000].entries()) {
        for (let isDone = false; !isDone;) {
          const lengths = [length, 3, length, length];
          const inboxes = lengths.map(() => new Int32Array(length));
          const receives = inboxes.map((inbox) => world.irecv(inbox, peer, 0));
          waitAll(
            lengths.map((n, at) => world.isend(new Int32Array(n).fill(number + at), peer, 0)),
          );
          waitAll(receives);
          const last = inboxes.map((inbox, at) => inbox[lengths[at] - 1]);
          expect(last).to.deep.equal(lengths.map(() => number++));
          isDone = !world.values.allgather(count('switches') > index).includes(false);
        }
      }
      expect([count('switches'), count(`limit_${peer}`)]).to.deep.equal([3, 2 ** 19 + 1024]);
      pollUntil(world, () => count('pools') <= 1);
    },

    'frees buffers after the idle time but not before, and posts them again on demand'(world) {
      const send = (buffer, to) => world.send(buffer, to);
      pollUntil(world, () => count('pool_bytes') === 0);
      world.barrier();
      const start = performance.now();
      world.barrier();
      const moved = counting(() => [0, 1].forEach(() => transfer(world, 0, 1, BYTES, send)));
      if (world.rank === 0) {
        expect(moved).to.include({ pml_adaptive_eager_rts: 1, pml_adaptive_eager_pushed: 1 });
        return;
      }
      pollUntil(world, () => count('pool_bytes') === 0);
      expect(performance.now() - start).to.be.at.least(IDLE_MILLISECONDS);
    },
  },
);
