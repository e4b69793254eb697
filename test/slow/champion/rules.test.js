import { expect } from 'chai';
import { counters, waitAll } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import {
  awaitLanding,
  expectFilled,
  filled,
  LARGE,
  turns,
  unpinnable,
} from '../../support/offload.js';
import { counting, expectError, sleep } from '../../support/ranks.js';

function describeChampion(title, settings, cases) {
  const named = Object.entries(settings).map(([name, value]) => [`pml_champion_${name}`, value]);
  const mca = { pml: 'champion', ...Object.fromEntries(named) };
  describeOnRanks(import.meta.url, `pml/champion ${title}`, { mca }, cases);
}

function exchange(world, buffers) {
  const start = (buffer) => (world.rank === 0 ? world.isend(buffer, 1) : world.irecv(buffer, 0, 0));
  waitAll(buffers.map(start));
}

// The model's time is so long that only a sleep exceeds it.
const MODEL_MILLISECONDS = 150;

describeChampion(
  'adapts',
  { beta_microseconds: MODEL_MILLISECONDS * 1000, prefetch_slots: 0 },
  {
    'offloads nearly all while the receiver computes, and stops in a tight loop'(world) {
      const on = turns(world);
      const computing = counting(() => {
        for (let round = 1; round <= 8; round++) {
          const buffer = filled(0);
          let receive;
          const posted = counting(() => (receive = on(1, () => world.irecv(buffer, 0, 0))));
          const send = on(0, () => world.isend(filled(round), 1));
          if (posted.pml_champion_offloaded === 1) awaitLanding(buffer, round);
          sleep(MODEL_MILLISECONDS + 10);
          (receive ?? send).wait();
        }
      });
      expect(computing.pml_champion_offload_matched).to.equal(world.rank * 6);

      const window = Array.from({ length: 8 }, () => filled(1));
      exchange(world, window);
      const tight = counting(() => {
        for (let round = 0; round < 30; round++) exchange(world, window);
      });
      expect(tight.pml_champion_offloaded).to.equal(0);
      expect(tight.pml_champion_software).to.equal(world.rank * 240);
    },
  },
);

describeChampion(
  'guards',
  { alpha_nanoseconds: 0, beta_microseconds: 0, guard_period: 8, prefetch_slots: 0 },
  {
    'stops for the rest of a period after too many cancellations, and resumes'(world) {
      const on = turns(world);
      exchange(world, [filled(1), filled(1)]);
      const offloads = Array.from({ length: 16 }, () => {
        const moved = counting(() => {
          const receive = on(1, () => world.irecv(filled(0), 0, 0));
          on(0, () => world.send(filled(1, 8), 1));
          receive?.wait();
        });
        return moved.pml_champion_offloaded;
      });
      if (world.rank === 0) return;
      expect(offloads.join('')).to.equal('1110000011100000');
      expect(counters()).to.include({
        pml_champion_offload_cancelled: 6,
        pml_champion_guard_refused: 10,
      });
    },
  },
);

describeChampion(
  'without sequence keys',
  { offload: 'always', sequence_keys: false, prefetch_slots: 0 },
  {
    'offloads none of a window whose first receive stays in software'(world) {
      const on = turns(world);
      const buffers = Array.from({ length: 64 }, (_, index) => {
        if (world.rank === 0) return filled(index);
        return index === 0 ? unpinnable() : filled(255);
      });
      const receives = on(1, () => buffers.map((buffer) => world.irecv(buffer, 0, 0)));
      expect(counters().pml_champion_offloaded).to.equal(0);
      waitAll(receives ?? buffers.map((buffer) => world.isend(buffer, 1)));
      buffers.forEach((buffer, index) => expectFilled(buffer, index));
    },
  },
);

/** A thread that was going to end the send has had ample time. */
function expectPending(request) {
  sleep(100);
  expect(request.test()).to.equal(undefined);
}

describeChampion(
  'prefetches',
  { offload: 'never', prefetch_slots: 2, prefetch_patience: 3, prefetch_retry: 4 },
  {
    'ends a send before its receive is posted, into any buffer'(world) {
      const on = turns(world);
      for (const buffer of [filled(0), unpinnable()]) {
        for (const receive of [() => world.recv(buffer), () => world.irecv(buffer).wait()]) {
          on(0, () => {
            const source = filled(1);
            world.send(source, 1);
            source.fill(2);
          });
          on(1, () => {
            buffer.fill(0);
            expect(counting(receive).pml_champion_prefetch_useful).to.equal(1);
            expectFilled(buffer, 1);
          });
        }
      }
    },

    'truncates a prefetched message'(world) {
      const on = turns(world);
      on(0, () => world.send(filled(1), 1));
      on(1, () => {
        const whole = filled(0);
        expectError('ERR_TRUNCATE', () => world.recv(whole.subarray(0, LARGE / 2)));
        expectFilled(whole.subarray(0, LARGE / 2), 1);
        expectFilled(whole.subarray(LARGE / 2), 0);
      });
    },

    'leaves a synchronous send pending until its receive'(world) {
      const on = turns(world);
      const send = on(0, () => world.issend(filled(1), 1));
      on(0, () => expectPending(send));
      on(1, () => world.probe(0));
      on(0, () => expectPending(send));
      on(1, () => world.recv(filled(0)));
      send?.wait();
    },

    'reads as ever when the pool is full, and keeps the order'(world) {
      const on = turns(world);
      const send = on(0, () => {
        world.send(filled(1), 1);
        world.send(filled(2), 1);
        return world.isend(filled(3), 1, 1);
      });
      on(0, () => expectPending(send));
      on(1, () => {
        const buffer = filled(0);
        expect(counting(() => world.recv(buffer, 0, 1)).pml_champion_software).to.equal(1);
        expectFilled(buffer, 3);
        for (const value of [1, 2]) expectFilled((world.recv(buffer), buffer), value);
      });
      send?.wait();
    },

    'stops after a run of useless prefetches, and tries again later'(world) {
      const on = turns(world);
      const round = (isPrefetched) =>
        counting(() => {
          const receive = on(1, () => world.irecv(filled(0), 0));
          const send = on(0, () => world.isend(filled(1), 1));
          on(0, () => (isPrefetched ? send.wait() : expectPending(send)));
          (receive ?? send).wait();
        }).pml_champion_prefetch_useless;
      const expected = [1, 1, 1, 0, 0, 0, 0, 1, 0];
      const useless = expected.map(round);
      if (world.rank === 1) expect(useless).to.eql(expected);
    },
  },
);

describeOnRanks(
  import.meta.url,
  'pml/champion with many tags',
  { config: 'overlap' },
  {
    'stays in order while the counters of dead tags are dropped'(world) {
      const bytes = 20 * 1024;
      for (let tag = 0; tag < 9000; tag += 3) {
        const sizes = [8, 8, 8, bytes, bytes];
        const tags = [tag, tag + 1, tag + 2, 0, 0];
        const value = (index) => (tag + index) % 251;
        const buffers = sizes.map((size, at) => filled(world.rank === 0 ? value(at) : 255, size));
        const start = world.rank === 0 ? 'isend' : 'irecv';
        waitAll(buffers.map((buffer, at) => world[start](buffer, 1 - world.rank, tags[at])));
        expect(buffers.map((buffer) => buffer.at(-1))).to.eql(sizes.map((_, at) => value(at)));
      }
    },
  },
);
