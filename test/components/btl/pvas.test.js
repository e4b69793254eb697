import { expect } from 'chai';
import { alloc, ANY_SOURCE, ANY_TAG, counters, waitAll } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { carried, counting, countingAll, holds, signals, sleep } from '../../support/ranks.js';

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

const MIB = 2 ** 20;
const ADOPT_AFTER = 40;

/** Sends to a receive that is sure to be posted, and checks every byte. Gives both ranks' counters. */
function prePosted(world, buffer, bytes, rounds) {
  const message = new Uint8Array(bytes);
  const ready = new Uint8Array(0);
  return countingAll(world, () => {
    for (let round = 0; round < rounds; round++) {
      const valueAt = (index) => (index * 7 + round) % 251;
      if (world.rank === 0) {
        for (let index = 0; index < bytes; index++) message[index] = valueAt(index);
        world.recv(ready, 1);
        world.send(message, 1);
      } else {
        const request = world.irecv(buffer, 0);
        world.send(ready, 0);
        request.wait();
        expect(holds(buffer.subarray(0, bytes), valueAt)).to.equal(true);
      }
    }
  });
}

function sendOften(world, array, rounds) {
  return countingAll(world, () => {
    for (let round = 0; round < rounds; round++) {
      if (world.rank === 0) world.send(array, 1);
      else world.recv(array, 0);
    }
  });
}

describeOnRanks(
  import.meta.url,
  'btl/pvas between processes, on ordinary arrays',
  { mca: { btl: 'self,sm,pvas' } },
  {
    'adopts a receive buffer that is reused, and then writes into it'(world) {
      for (const bytes of [8192, 10_001, 16_384]) {
        const [sender, receiver] = prePosted(world, new Uint8Array(bytes), bytes, 200);
        const direct = 200 - (ADOPT_AFTER - 1);
        expect(sender).to.include({ btl_pvas_direct: direct, btl_pvas_bytes: direct * bytes });
        expect(receiver).to.include({ memory_adoptions: 1 });
      }
    },

    'leaves to the ring a message that would miss the adopted pages'(world) {
      // Of two such offsets, at most one is within 300 bytes of the next page.
      const outcomes = [0, 2048].map((offset) => {
        const buffer = new Uint8Array(MIB).subarray(offset, offset + 16_384);
        prePosted(world, buffer, 16_384, ADOPT_AFTER);
        const [sender, receiver] = prePosted(world, buffer, 300, 1);
        expect(receiver.memory_ragged_bytes).to.be.below(300);
        return sender.btl_pvas_direct;
      });
      expect(outcomes).to.include(0);
    },

    'copies a reused large array once'(world) {
      const array = new Uint8Array(MIB);
      sendOften(world, array, ADOPT_AFTER);
      const moved = sendOften(world, array, 10);
      expect(carried(moved)).to.deep.equal({ pvas: 10 * MIB });
      expect(moved[0].bytes_copied + moved[1].bytes_copied).to.equal(10 * MIB);
    },
  },
);

describeOnRanks(
  import.meta.url,
  'btl/pvas with a top priority',
  { config: 'pvas' },
  {
    'writes into an ordinary array from its first use'(world) {
      const [sender] = prePosted(world, new Uint8Array(8192), 8192, 200);
      expect(sender).to.include({ btl_pvas_direct: 200 });
    },
  },
);

describeOnRanks(
  import.meta.url,
  'btl/pvas beneath xpmem',
  { mca: { pml: 'ob1' } },
  {
    'does not count a use of an array a second time'(world) {
      const array = new Uint8Array(MIB);
      expect(sendOften(world, array, ADOPT_AFTER - 1)[0]).to.include({ memory_adoptions: 0 });
      expect(sendOften(world, array, 1)[0]).to.include({ memory_adoptions: 1 });
    },
  },
);

describeOnRanks(
  import.meta.url,
  'btl/pvas between threads, by default',
  { threads: true },
  {
    'takes every large array that is sent again unchanged'(world) {
      const array = new Uint8Array(MIB).fill(1);
      sendOften(world, array, 1);
      expect(carried(sendOften(world, array, 100))).to.deep.equal({ pvas: 100 * MIB });
    },

    'leaves eager messages to the ring'(world) {
      const moved = prePosted(world, new Uint8Array(16_384), 16_384, 10);
      expect(carried(moved)).to.have.keys('sm');
    },
  },
);
