// Small receives from one rank are posted late, which no program may be able to tell.
import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { ANY_SOURCE, waitAll, waitAny } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { expectError } from '../support/ranks.js';

const word = (value = 0) => Int32Array.of(value);

/** Rank 0 sends these values, under their own tags if so paired, once rank 1 has run `post`. */
function receiving(messages, post) {
  return async (world) => {
    // A communicator's first message goes without the shortcut.
    world.sendrecv(word(), 1 - world.rank, word());
    const finish = world.rank === 1 && post(world);
    if (world.rank === 1) world.send(word(), 0);
    else world.recv(word(), 1);
    if (finish) await finish();
    else for (const [value, tag] of messages) world.send(word(value), 1, tag);
    world.barrier();
  };
}

const THREE = [
  [1, 0],
  [2, 0],
  [3, 0],
];
const laterCalls = {
  recv: (world, into) => world.recv(into, 0),
  'a wildcard irecv': (world, into) => world.irecv(into, ANY_SOURCE).wait(),
  'a large irecv': (world, into) => {
    const large = new Int32Array(1 << 20);
    world.irecv(large, 0).wait();
    into[0] = large[0];
  },
  'an irecv that is waited for first': (world, into) => world.irecv(into, 0).wait(),
  probe: (world, into) => (world.probe(0), world.recv(into, 0)),
};

describeOnRanks(
  import.meta.url,
  'a small irecv',
  { ranks: 2, timeout: 30 },
  {
    ...Object.fromEntries(
      Object.entries(laterCalls).map(([name, call]) => [
        `comes before ${name}`,
        receiving(THREE, (world) => {
          const words = [word(), word(), word()];
          const requests = [world.irecv(words[0], 0), world.irecv(words[1], 0)];
          return () => {
            call(world, words[2]);
            waitAll(requests);
            expect(words.map(([value]) => value)).to.deep.equal([1, 2, 3]);
          };
        }),
      ]),
    ),

    'takes its own tag, whichever comes first': receiving(
      [
        [1, 5],
        [2, 6],
      ],
      (world) => {
        const words = [word(), word()];
        const requests = [world.irecv(words[0], 0, 6), world.irecv(words[1], 0)];
        return () => {
          expect(waitAll(requests)).to.deep.equal([
            { source: 0, tag: 6, count: 1, bytes: 4 },
            { source: 0, tag: 5, count: 1, bytes: 4 },
          ]);
          expect(words.map(([value]) => value)).to.deep.equal([2, 1]);
        };
      },
    ),

    'can be cancelled': receiving([[1, 0]], (world) => {
      const kept = word();
      const requests = [world.irecv(word(), 0), world.irecv(kept, 0)];
      expect(requests[0].cancel()).to.equal(true);
      return () => {
        expect(waitAny(requests).status).to.include({ cancelled: true });
        expect([waitAny(requests).index, kept[0]]).to.deep.equal([1, 1]);
      };
    }),

    'completes in the event loop, with its request dropped': receiving([[7, 0]], (world) => {
      const into = word();
      world.irecv(into, 0);
      return async () => {
        while (into[0] !== 7) await delay(1);
      };
    }),

    'reports a buffer that was transferred, and one that is too short': receiving(
      THREE.slice(1),
      (world) => {
        const lost = new Int32Array(64);
        const requests = [world.irecv(lost, 0), world.irecv(new Uint8Array(2), 0)];
        structuredClone(lost.buffer, { transfer: [lost.buffer] });
        return () => {
          expectError('ERR_BUFFER', () => requests[0].wait());
          expectError('ERR_TRUNCATE', () => requests[1].wait());
        };
      },
    ),

    'frees a synchronous sender while its rank is in a collective'(world) {
      const request = world.rank === 1 && world.irecv(word(), 0);
      if (world.rank === 0) world.ssend(word(1), 1);
      world.barrier();
      if (request) expect(request.test()).to.include({ count: 1 });
    },
  },
);
