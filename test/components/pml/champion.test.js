import { expect } from 'chai';
import { ANY_SOURCE, ANY_TAG, counters, waitAll } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import {
  awaitLanding,
  expectFilled,
  filled,
  LARGE,
  stayOutsideUntil,
  turns,
  unpinnable,
} from '../../support/offload.js';
import { counting, expectError, sleep } from '../../support/ranks.js';

// test/slow/champion/ has the conformance suite in each mode, and the adaptive rules.

const PATTERNS = [
  [0, 5],
  [0, ANY_TAG],
  [ANY_SOURCE, 5],
  [ANY_SOURCE, ANY_TAG],
];

/** The adapter's FIN follows the last byte by a few instructions, which no rank can see. */
function letFinLeave() {
  sleep(50);
}

describeOnRanks(
  import.meta.url,
  'pml/champion under the overlap preset',
  { config: 'overlap' },
  {
    'lands a pair outside the library, in either order and for every pattern'(world) {
      const on = turns(world);
      for (const [source, tag] of PATTERNS) {
        for (const first of ['receiver', 'sender', 'sender, and seen']) {
          const buffer = filled(world.rank === 0 ? 7 : 0);
          let request;
          const send = () => on(0, () => (request = world.isend(buffer, 1, 5)));
          const receive = () => on(1, () => (request = world.irecv(buffer, source, tag)));
          const moved = counting(() => {
            if (first === 'receiver') receive();
            send();
            if (first === 'sender, and seen') on(1, () => world.probe(0));
            if (first !== 'receiver') receive();
            on(1, () => awaitLanding(buffer, 7));
            // The receiver has made no call since its irecv.
            on(0, () => stayOutsideUntil(() => request.test() !== undefined));
            on(1, () => expect(request.wait()).to.include({ source: 0, tag: 5, bytes: LARGE }));
          });
          expectFilled(buffer, 7);
          expect(moved.bytes_copied).to.equal(world.rank * LARGE);
          expect(moved).to.include({ pml_champion_software: 0, pml_champion_device_helped: 0 });
        }
      }
    },

    'has both requests done at their first test'(world) {
      const on = turns(world);
      const buffer = filled(world.rank === 0 ? 1 : 0);
      const request = world.rank === 0 ? world.issend(buffer, 1) : world.irecv(buffer, 0);
      on(1, () => (awaitLanding(buffer, 1), letFinLeave()));
      expect(request.test()).to.include({ bytes: LARGE });
    },

    'offloads 63 of a window whose first receive stays in software'(world) {
      const on = turns(world);
      const bytes = 32 * 1024;
      const buffers = Array.from({ length: 64 }, (_, index) => {
        if (world.rank === 0) return filled(index + 1, bytes);
        return index === 0 ? unpinnable(bytes) : filled(0, bytes);
      });
      const moved = counting(() => {
        const receives = on(1, () => buffers.map((buffer) => world.irecv(buffer, 0, 0)));
        const sends = on(0, () => buffers.map((buffer) => world.isend(buffer, 1, 0)));
        on(1, () => (awaitLanding(buffers[63], 64), expectFilled(buffers[0], 0)));
        waitAll(receives ?? sends);
      });
      buffers.forEach((buffer, index) => expectFilled(buffer, index + 1));
      expect(moved.pml_champion_offload_matched).to.equal(world.rank * 63);
    },

    'gives an eager message the offloaded receive that is its due'(world) {
      const on = turns(world);
      const buffers = [filled(0), filled(0)];
      const moved = counting(() => {
        const receives = on(1, () => buffers.map((buffer) => world.irecv(buffer, 0, 0)));
        on(0, () => (world.send(filled(1, 8), 1, 0), world.send(filled(2), 1, 0)));
        on(1, () => expect(waitAll(receives).map(({ bytes }) => bytes)).to.eql([8, LARGE]));
      });
      on(1, () => {
        expectFilled(buffers[1], 2);
        expect(moved.pml_champion_offload_cancelled).to.equal(1);
      });
    },

    'holds a receive back behind a wildcard, and offloads it once that has gone'(world) {
      const on = turns(world);
      const buffer = filled(0);
      const receive = on(1, () => {
        const wildcard = world.irecv(filled(0, 8));
        let request;
        const held = counting(() => (request = world.irecv(buffer, 0, 0)));
        expect(held.pml_champion_offloaded).to.equal(0);
        expect(counting(() => wildcard.cancel()).pml_champion_offloaded).to.equal(1);
        return request;
      });
      on(0, () => world.send(filled(3), 1, 0));
      on(1, () => (receive.wait(), expectFilled(buffer, 3)));
    },

    'numbers later receives again when one is cancelled'(world) {
      const on = turns(world);
      const buffers = [filled(0), filled(0), filled(0)];
      const receives = on(1, () => buffers.map((buffer) => world.irecv(buffer, 0, 0)));
      on(1, () => expect(receives[0].cancel()).to.equal(true));
      on(0, () => [1, 2].forEach((value) => world.send(filled(value), 1, 0)));
      on(1, () => {
        waitAll(receives);
        buffers.forEach((buffer, value) => expectFilled(buffer, value));
      });
    },

    'refuses to cancel a receive when it or a later one has matched'(world) {
      const on = turns(world);
      const buffers = [filled(0, 8), filled(0)];
      const receives = on(1, () => buffers.map((buffer) => world.irecv(buffer, 0, 0)));
      on(0, () => (world.send(filled(1, 8), 1, 0), world.send(filled(2), 1, 0)));
      on(1, () => {
        expect(receives.map((receive) => receive.cancel())).to.eql([false, false]);
        waitAll(receives);
        buffers.forEach((buffer, index) => expectFilled(buffer, index + 1));
      });
    },

    'passes over a receive of any source that the adapter has given to another sender'(world) {
      const on = turns(world);
      const buffer = filled(0);
      const receive = on(1, () => world.irecv(buffer));
      on(0, () => world.send(filled(4), 1, 0));
      on(1, () => {
        world.send(filled(5, 8), 1, 9);
        expect(world.recv(filled(0, 8))).to.include({ source: 1, tag: 9 });
        expect(receive.wait()).to.include({ source: 0, bytes: LARGE });
      });
    },

    'truncates within the buffer, and ends the send'(world) {
      const on = turns(world);
      const whole = filled(0);
      const receive = on(1, () => world.irecv(whole.subarray(0, LARGE / 2), 0));
      on(0, () => world.send(filled(6), 1));
      on(1, () => {
        expectError('ERR_TRUNCATE', () => receive.wait());
        expectFilled(whole.subarray(0, LARGE / 2), 6);
        expectFilled(whole.subarray(LARGE / 2), 0);
      });
    },

    'adopts no array, however often it is posted'(world) {
      const buffer = filled(1);
      const moved = counting(() => {
        for (let use = 0; use < 100; use++) {
          (world.rank === 0 ? world.isend(buffer, 1) : world.irecv(buffer, 0)).wait();
        }
      });
      expect(moved).to.include({ memory_adoptions: 0, pml_champion_software: 0 });
    },

    'accounts for every offload at rest'() {
      const now = counters();
      const ended = now.pml_champion_offload_matched + now.pml_champion_offload_cancelled;
      expect(now.pml_champion_offloaded).to.equal(ended);
    },
  },
);
