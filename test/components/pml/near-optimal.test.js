import { expect } from 'chai';
import { ANY_SOURCE, ANY_TAG, counters, waitAll } from 'tsmpi';
import { BYTES, nearOptimal, own } from '../../support/near-optimal.js';
import { counting, countingAll, holds, signals } from '../../support/ranks.js';

const filled = (value) => new Uint8Array(BYTES).fill(value);

// test/slow/near-optimal.test.js has the other protocols and the choice among them.
nearOptimal(
  import.meta.url,
  'copy_get',
  { buffer_limit: 8 * BYTES },
  {
    'completes before the receive exists, and spends no packet on the release'(world) {
      for (const send of [
        (buffer) => world.send(buffer, 1),
        (buffer) => world.isend(buffer, 1).wait(),
      ]) {
        const { raise, awaitFlag } = signals(world);
        const [buffer, word] = [filled(0), new Int32Array(1)];
        const [sender, receiver] = countingAll(world, () => {
          if (world.rank === 0) {
            send(buffer.fill(5));
            buffer.fill(6);
            expect(counters().pml_near_optimal_staging_bytes).to.equal(BYTES);
            world.send(word, 1, 1);
            raise(0);
            world.recv(word, 1);
            return;
          }
          awaitFlag(0);
          world.recv(word, 0, 1);
          world.recv(buffer, 0);
          expect(holds(buffer, () => 5)).to.equal(true);
          world.send(word, 0);
        }).map(own);
        expect(sender).to.include({ staged_bytes: BYTES, staging_bytes: 0, direct_bytes: 0 });
        expect(receiver).to.include({ rget: 1, cts: 0, fin: 0, release_packets: 0 });
      }
    },

    'lets a receiver that has made no call read the copy without the sender'(world) {
      const { raise, awaitFlag } = signals(world);
      const buffer = filled(0);
      if (world.rank === 0) {
        world.isend(buffer.fill(7), 1).wait();
        raise(0);
        awaitFlag(1);
      } else {
        awaitFlag(0);
        world.irecv(buffer, 0).wait();
        raise(1);
        expect(holds(buffer, () => 7)).to.equal(true);
      }
    },

    'stages no more than its limit'(world) {
      const values = [...Array(12).keys()];
      const { raise, awaitFlag } = signals(world);
      if (world.rank === 0) {
        values.slice(0, 8).forEach((value) => world.send(filled(value), 1));
        raise(0);
        values.slice(8).forEach((value) => world.send(filled(value), 1));
        return void expect(counters().pml_near_optimal_pool_bytes).to.equal(8 * BYTES);
      }
      awaitFlag(0);
      const buffer = filled(0);
      expect(values.map(() => (world.recv(buffer, 0), buffer.at(-1)))).to.deep.equal(values);
    },
  },
);

/** Rank 1 posts; rank 0 then sends a message for each value. Returns the sender's counters. */
function postThenSend(world, post, values) {
  const receives = world.rank === 1 ? post() : [];
  world.barrier();
  const moved = counting(() => {
    if (world.rank === 0) values.forEach((value) => world.send(filled(value), 1, 0));
  });
  waitAll(receives);
  return own(world.values.allgather(moved)[0]);
}

nearOptimal(
  import.meta.url,
  'receiver_initiated',
  {},
  {
    'takes one RTR, one FIN and no RTS, and needs no call from the receiver'(world) {
      const { raise, awaitFlag } = signals(world);
      const buffer = filled(world.rank === 0 ? 9 : 0);
      const [sender, receiver] = countingAll(world, () => {
        if (world.rank === 0) {
          awaitFlag(0);
          world.ssend(buffer, 1, 3);
          return void raise(1);
        }
        const request = world.irecv(buffer, 0, 3);
        raise(0);
        awaitFlag(1);
        expect(holds(buffer, () => 9)).to.equal(true);
        expect(request.cancel()).to.equal(false);
        expect(request.wait()).to.include({ source: 0, tag: 3, bytes: BYTES });
      }).map(own);
      expect(sender).to.include({ rts: 0, fin: 1, placed: 1, bytes_copied: BYTES });
      expect(receiver).to.include({ rtr: 1, cts: 0, fin: 0, bytes_copied: 0 });
    },

    'sends no RTR for a wildcard, nor behind one'(world) {
      for (const wildcard of [
        [ANY_SOURCE, 0],
        [0, ANY_TAG],
      ]) {
        const buffers = [filled(0), filled(0)];
        const post = () => [world.irecv(buffers[0], ...wildcard), world.irecv(buffers[1], 0, 0)];
        expect(postThenSend(world, post, [1, 2])).to.include({ placed: 0, rts: 2 });
        if (world.rank === 1) expect(buffers.map((buffer) => buffer[0])).to.deep.equal([1, 2]);
      }
    },

    'numbers RTRs past an eager message that crosses them'(world) {
      const { raise, awaitFlag } = signals(world);
      const buffers = [filled(0), filled(0)];
      if (world.rank === 0) {
        awaitFlag(0);
        // An eager send does not poll, so it leaves with both RTRs unread.
        world.send(Uint8Array.of(1), 1, 0);
        expect(own(counting(() => world.send(filled(2), 1, 0)))).to.include({ placed: 1 });
        return;
      }
      const receives = buffers.map((buffer) => world.irecv(buffer, 0, 0));
      raise(0);
      expect(waitAll(receives).map(({ bytes }) => bytes)).to.deep.equal([1, BYTES]);
      expect(buffers.map((buffer) => buffer[0])).to.deep.equal([1, 2]);
    },

    'keeps order, and writes no cancelled buffer, when an earlier receive is cancelled'(world) {
      for (const firstBytes of [8, BYTES]) {
        const buffers = [new Uint8Array(firstBytes), filled(0), filled(0)];
        const post = () => {
          const receives = buffers.map((buffer) => world.irecv(buffer, 0, 0));
          expect(receives[0].cancel()).to.equal(true);
          return receives;
        };
        postThenSend(world, post, [1, 2]);
        if (world.rank === 1) expect(buffers.map((buffer) => buffer[0])).to.deep.equal([0, 1, 2]);
      }
    },

    'refuses to cancel a receive once a later one is filled'(world) {
      const { raise, awaitFlag } = signals(world);
      if (world.rank === 0) {
        awaitFlag(0);
        world.send(Uint8Array.of(1), 1, 0);
        world.send(filled(2), 1, 0);
        return void raise(1);
      }
      const receives = [world.irecv(new Uint8Array(1), 0, 0), world.irecv(filled(0), 0, 0)];
      raise(0);
      awaitFlag(1);
      expect(receives[0].cancel()).to.equal(false);
      expect(waitAll(receives).map(({ bytes }) => bytes)).to.deep.equal([1, BYTES]);
    },
  },
);
