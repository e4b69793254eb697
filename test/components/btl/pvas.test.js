import { expect } from 'chai';
import { alloc, ANY_SOURCE, ANY_TAG, counters, waitAll } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { counting, holds, signals, sleep } from '../../support/ranks.js';

const MCA = { pml: 'ob1', coll: 'basic', btl: 'self,sm,pvas' };
const FALLBACKS = ['small', 'lock_busy', 'no_match', 'ordering'];

/** Rank 1 posts and stays outside the library while rank 0 sends. Gives both ranks' counters. */
function postedFirst(world, post, send, beforeProgress = () => {}) {
  const { raise, awaitFlag } = signals(world);
  const moved = counting(() => {
    if (world.rank === 0) {
      awaitFlag(0);
      send();
      raise(1);
      awaitFlag(2);
    } else if (world.rank === 1) {
      const requests = post();
      raise(0);
      awaitFlag(1);
      beforeProgress();
      waitAll(requests);
      raise(2);
    } else awaitFlag(2);
  });
  world.barrier();
  return world.values.allgather(moved);
}

function cases(make) {
  const single = (world, bytes, buffer = make(bytes), check = undefined) =>
    postedFirst(
      world,
      () => [world.irecv(buffer, 0)],
      () => world.send(new Uint8Array(bytes).fill(7), 1),
      check,
    );

  return {
    'has the data in place, by one copy, before the receiver makes progress'(world) {
      const buffer = make(512);
      const isThere = () => expect(holds(buffer, () => 7)).to.equal(true);
      const [sender, receiver] = single(world, 512, buffer, isThere);
      expect(sender).to.include({ bytes_copied: 512, btl_pvas_bytes: 512, btl_pvas_direct: 1 });
      expect(receiver).to.include({ bytes_copied: 0 });
    },

    'bounces 256 bytes and places 257'(world) {
      const [sender, receiver] = single(world, 256, make(300));
      expect(sender).to.include({ bytes_copied: 256, btl_pvas_fallback_small: 1 });
      expect(receiver).to.include({ bytes_copied: 256 });
      expect(single(world, 257)[0]).to.include({ btl_pvas_direct: 1 });
    },

    'bounces a message whose receive is not posted'(world) {
      const send = () => world.send(new Uint8Array(512), 1);
      const [sender] = postedFirst(world, () => [], send);
      if (world.rank === 1) world.recv(make(512), 0);
      expect(sender).to.include({ btl_pvas_direct: 0, btl_pvas_fallback_no_match: 1 });
    },

    'does not overtake a queued message'(world) {
      const buffers = [make(1024), make(1024)];
      const [sender] = postedFirst(
        world,
        () => buffers.map((buffer) => world.irecv(buffer, 0)),
        () => [64, 1024].forEach((n, index) => world.send(new Uint8Array(n).fill(index + 1), 1)),
      );
      expect(sender).to.include({ btl_pvas_direct: 0, btl_pvas_fallback_ordering: 1 });
      if (world.rank === 1) expect(buffers.map((buffer) => buffer[0])).to.deep.equal([1, 2]);
    },

    'takes the oldest receive, even one that it cannot see'(world) {
      const hidden = new Uint8Array(new ArrayBuffer(512, { maxByteLength: 512 }));
      const buffers = [make(512), make(512), hidden, make(512)];
      const [sender] = postedFirst(
        world,
        () => buffers.map((buffer, at) => world.irecv(buffer, at % 2 ? 0 : ANY_SOURCE, ANY_TAG)),
        () => buffers.forEach((_, index) => world.send(new Uint8Array(512).fill(index + 1), 1)),
      );
      expect(sender).to.include({ btl_pvas_direct: 2 });
      if (world.rank === 1) expect(buffers.map((buffer) => buffer[0])).to.deep.equal([1, 2, 3, 4]);
    },

    'cancels a listed receive only if no sender has taken it'(world) {
      let taken;
      let spare;
      postedFirst(
        world,
        () => ([taken, spare] = [world.irecv(make(512), 0), world.irecv(make(512), 0)]),
        () => world.send(new Uint8Array(512), 1),
        () => expect([taken.cancel(), spare.cancel()]).to.deep.equal([false, true]),
      );
      if (world.rank === 1) expect(taken.wait().bytes).to.equal(512);
    },

    "keeps each sender's order while two race for wildcard receives"(world) {
      const EACH = 3000;
      if (world.rank !== 1) {
        const message = new Int32Array(256);
        for (let index = 0; index < EACH; index++) {
          world.send(message.fill(index).subarray(0, index % 5 === 0 ? 16 : 256), 1);
          if (index % 16 === 0) sleep(0.05);
        }
        return;
      }
      const next = [0, 0, 0];
      const buffers = Array.from({ length: 40 }, () => new Int32Array(make(1024).buffer));
      for (let received = 0; received < 2 * EACH; received += buffers.length) {
        const statuses = waitAll(buffers.map((buffer) => world.irecv(buffer)));
        for (const [at, { source, count }] of statuses.entries()) {
          expect(buffers[at][count - 1]).to.equal(next[source]++);
        }
      }
    },

    'copies a large message once'(world) {
      const buffer = make(2 ** 20);
      world.barrier();
      const moved = counting(() => {
        if (world.rank === 0) world.send(buffer, 1);
        if (world.rank === 1) world.recv(buffer, 0);
      });
      expect(moved.btl_pvas_bytes).to.equal(world.rank === 1 ? 2 ** 20 : 0);
    },

    'counts every eager send under one outcome'() {
      const all = counters();
      const outcomes = ['direct', ...FALLBACKS.map((reason) => `fallback_${reason}`)];
      const sum = outcomes.reduce((total, name) => total + all[`btl_pvas_${name}`], 0);
      expect(sum).to.equal(all.pml_ob1_eager);
    },
  };
}

describeOnRanks(
  import.meta.url,
  'btl/pvas between processes, on heap arrays',
  { ranks: 3, mca: MCA },
  cases((bytes) => alloc(Uint8Array, bytes)),
);
describeOnRanks(
  import.meta.url,
  'btl/pvas between threads, on ordinary arrays',
  { ranks: 3, threads: true, mca: MCA },
  cases((bytes) => new Uint8Array(bytes)),
);
