import { expect } from 'chai';
import { alloc, counters, waitAll } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { counting, countingAll, holds, signals } from '../../support/ranks.js';

const MIB = 2 ** 20;

function suite(protocol, settings, cases, ranks = 2) {
  const mca = { pml: 'coop', coll: 'basic', pml_coop_protocol: protocol, ...settings };
  describeOnRanks(import.meta.url, `pml/coop by ${protocol}`, { ranks, mca }, cases);
}

/** Both ranks' counters for one message from rank 0 to rank 1. */
function transfer(world, bytes, send = 'send', recv = 'recv', array = alloc(Uint8Array, bytes)) {
  array.fill(world.rank === 0 ? 9 : 0);
  const moved = countingAll(world, () => {
    if (world.rank === 0) world[send](array, 1)?.wait();
    if (world.rank === 1) world[recv](array, 0).wait?.();
  });
  if (world.rank === 1) expect(holds(array, () => 9)).to.equal(true);
  return moved;
}

const copied = ([sender, receiver]) => [sender.bytes_copied, receiver.bytes_copied];

const FOLLOWS_THE_TABLE = {
  'gives the copy to the side that is blocked'(world) {
    expect(copied(transfer(world, MIB, 'send', 'recv'))).to.deep.equal([MIB / 2, MIB / 2]);
    expect(copied(transfer(world, MIB, 'ssend', 'recv'))).to.deep.equal([MIB / 2, MIB / 2]);
    expect(copied(transfer(world, MIB, 'isend', 'recv'))).to.deep.equal([0, MIB]);
    expect(copied(transfer(world, MIB, 'send', 'irecv'))).to.deep.equal([MIB, 0]);
    expect(copied(transfer(world, MIB, 'isend', 'irecv'))).to.deep.equal([MIB / 2, MIB / 2]);
  },
};

suite(
  'p2p',
  { pml_coop_split_size: '32k' },
  {
    'costs one RTS, one CTS and two FINs, and each side copies half'(world) {
      const [sender, receiver] = transfer(world, MIB + 1);
      expect(sender).to.include({ pml_coop_rts: 1, pml_coop_cts: 0, pml_coop_fin: 1 });
      expect(receiver).to.include({ pml_coop_rts: 0, pml_coop_cts: 1, pml_coop_fin: 1 });
      expect(copied([sender, receiver])).to.deep.equal([MIB / 2 + 1, MIB / 2]);
    },
    'leaves a message under the threshold to the receiver'(world) {
      expect(copied(transfer(world, 32767))).to.deep.equal([0, 32767]);
      expect(copied(transfer(world, 32768))).to.deep.equal([16384, 16384]);
    },
    "holds the receive until the sender's half is done"(world) {
      const { raise, awaitFlag } = signals(world);
      const array = alloc(Uint8Array, MIB);
      if (world.rank === 0) {
        const sending = world.isend(array, 1);
        awaitFlag(0);
        return void sending.wait();
      }
      world.probe(0);
      const receiving = world.irecv(array, 0);
      expect(receiving.test()).to.equal(undefined);
      raise(0);
      receiving.wait();
    },
  },
);

suite(
  'coll',
  {},
  {
    ...FOLLOWS_THE_TABLE,
    'spares the root of a scatter and of a gather'(world) {
      const blocks = [0, 1, 2].map(() => alloc(Uint8Array, MIB));
      for (const [start, other] of [
        ['isend', 'recv'],
        ['irecv', 'send'],
      ]) {
        const moved = countingAll(world, () => {
          if (world.rank === 0) waitAll([1, 2].map((peer) => world[start](blocks[peer], peer)));
          else world[other](blocks[0], 0);
        });
        expect(moved.map((counts) => counts.bytes_copied)).to.deep.equal([0, MIB, MIB]);
      }
    },
  },
  3,
);

suite(
  'load',
  {},
  {
    'spares a sender that owes a copy, and splits again once it has paid'(world) {
      const { raise, awaitFlag } = signals(world);
      const arrays = [0, 1, 2].map(() => alloc(Uint8Array, MIB));
      const [, receiver] = countingAll(world, () => {
        if (world.rank === 0) {
          const sends = arrays.map((array, tag) => world.isend(array, 1, tag));
          awaitFlag(0);
          return waitAll(sends);
        }
        world.probe(0, 2);
        const receives = arrays.map((array) => world.irecv(array, 0));
        raise(0);
        waitAll(receives);
      });
      expect(receiver).to.include({ pml_coop_split: 1, pml_coop_rget: 2 });
      expect(transfer(world, MIB)[1]).to.include({ pml_coop_split: 1 });
    },
    'spares a receiver that owes a copy'(world) {
      const { raise, awaitFlag } = signals(world);
      const [one, other] = [0, 1].map(() => alloc(Uint8Array, MIB));
      const [first] = countingAll(world, () => {
        if (world.rank === 1) {
          // Rank 1 owes half of this, and is outside the library.
          const sending = world.isend(one, 0);
          awaitFlag(0);
          waitAll([sending, world.irecv(other, 0)]);
        } else {
          const sending = world.isend(one, 1);
          world.probe(1);
          const receiving = world.irecv(other, 1);
          raise(0);
          waitAll([sending, receiving]);
        }
      });
      expect(first.bytes_copied).to.equal(MIB + MIB / 2);
    },
  },
);

suite(
  'chunked',
  { pml_coop_chunk_size: '4k' },
  {
    'copies in pieces'(world) {
      const [sender, receiver] = transfer(world, MIB);
      expect(sender).to.include({ pml_coop_chunks: 128, pml_coop_fin: 1 });
      expect(receiver).to.include({ pml_coop_chunks: 128, pml_coop_fin: 1 });
    },
    "answers a third rank's RTS between two pieces"(world) {
      const { raise, awaitFlag } = signals(world);
      const [large, small] = [MIB, 20_000].map((bytes) => alloc(Uint8Array, bytes));
      if (world.rank === 0) world.isend(large, 1).wait();
      if (world.rank === 2) {
        awaitFlag(0);
        const sending = world.isend(small, 1);
        raise(1);
        sending.wait();
      }
      if (world.rank !== 1) return;
      world.probe(0);
      const receiving = world.irecv(large, 0);
      raise(0);
      awaitFlag(1);
      expect(counting(() => world.recv(small, 2)).bytes_copied).to.be.below(100_000);
      receiving.wait();
    },
  },
  3,
);

suite(
  'synergistic',
  { btl_sm_eager_limit: '4k' },
  {
    "cuts a message into the paper's blocks, and copies each once"(world) {
      for (const [bytes, blocks] of [
        [8191, 0],
        [8192, 2],
        [24 * 1024, 6],
        [MIB, 86],
      ]) {
        const [sender, receiver] = transfer(world, bytes);
        expect(sender.pml_coop_sender_blocks + receiver.pml_coop_receiver_blocks).to.equal(blocks);
        expect(sender.bytes_copied + receiver.bytes_copied).to.equal(bytes);
      }
    },
    'needs no help from a sender outside the library, however many messages wait'(world) {
      const { raise, awaitFlag } = signals(world);
      const array = alloc(Uint8Array, 50_000);
      const [sender] = countingAll(world, () => {
        if (world.rank === 0) {
          const sends = Array.from({ length: 100 }, () => world.isend(array, 1));
          raise(0);
          awaitFlag(1);
          return waitAll(sends);
        }
        awaitFlag(0);
        for (let index = 0; index < 100; index++) world.recv(array, 0);
        raise(1);
      });
      expect(sender).to.include({ bytes_copied: 0 });
    },
    'gets help from a sender that waits'(world) {
      const array = alloc(Uint8Array, 32 * MIB);
      for (let round = 0; round < 200; round++) {
        if (world.rank === 0) world.send(array, 1);
        else world.recv(array, 0);
        if (world.values.bcast(counters().pml_coop_sender_blocks > 0)) return;
      }
      expect.fail('the sender copied no block');
    },
  },
);

suite(
  'hybrid',
  { pml_coop_spare_cores: 'yes', pml_coop_large_size: '2m' },
  {
    ...FOLLOWS_THE_TABLE,
    'chunks only large messages'(world) {
      expect(transfer(world, 2 * MIB - 1)[1].pml_coop_chunks).to.equal(0);
      expect(transfer(world, 2 * MIB)[1].pml_coop_chunks).to.equal(2);
    },
  },
);

suite(
  'auto',
  {},
  {
    'begins with two copies, and then tries a split between two blocked ranks'(world) {
      const array = alloc(Uint8Array, MIB);
      const ways = Array.from({ length: 9 }, () =>
        copied(transfer(world, MIB, 'send', 'recv', array)),
      );
      expect(ways[0]).to.deep.equal([MIB, MIB]);
      expect(ways).to.deep.include([MIB / 2, MIB / 2]);
    },
    'sends as much eagerly as a quarter of the ring holds'(world) {
      expect(transfer(world, MIB / 8)[0]).to.include({ pml_coop_eager: 1, pml_coop_rts: 0 });
      expect(transfer(world, MIB / 8 + 1)[0]).to.include({ pml_coop_eager: 0, pml_coop_rts: 1 });
    },
    'gets the rest of a stream whose sender leaves in the midst of it'(world) {
      const { raise, awaitFlag } = signals(world);
      const array = new Int32Array(4 * MIB).map((_, index) => (world.rank === 0 ? index : 0));
      const [sender, receiver] = countingAll(world, () => {
        if (world.rank === 1) {
          world.probe(0);
          const receiving = world.irecv(array, 0);
          raise(0);
          awaitFlag(1);
          receiving.wait();
          return raise(2);
        }
        const sending = world.isend(array, 1);
        awaitFlag(0);
        sending.test();
        raise(1);
        awaitFlag(2);
        sending.wait();
      });
      expect(holds(array, (index) => index)).to.equal(true);
      expect(sender.btl_sm_bytes).to.be.above(0);
      expect(receiver.btl_sm_bytes).to.be.within(1, MIB / 2);
      expect(receiver.bytes_copied).to.equal(array.byteLength);
    },
    'never waits for a sender that computes'(world) {
      const { raise, awaitFlag } = signals(world);
      const array = alloc(Uint8Array, MIB / 2);
      const [, receiver] = countingAll(world, () => {
        if (world.rank === 1) {
          awaitFlag(0);
          world.irecv(array, 0).wait();
          return raise(1);
        }
        const sending = world.isend(array, 1);
        raise(0);
        awaitFlag(1);
        sending.wait();
      });
      expect(receiver).to.include({ bytes_copied: MIB / 2, btl_sm_bytes: 0 });
    },
    'asks no help in an exchange'(world) {
      const [send, recv] = [0, 1].map(() => alloc(Uint8Array, MIB));
      const peer = 1 - world.rank;
      const moved = countingAll(world, () => {
        // Enough for the one copy to have had a trial.
        for (let round = 0; round < 40; round++) {
          const sending = world.isend(send, peer);
          world.barrier();
          if (world.rank === 1) world.probe(0);
          if (world.rank === 0) waitAll([world.irecv(recv, peer), sending]);
          else waitAll([sending, world.irecv(recv, peer)]);
        }
      });
      expect(moved[0].pml_coop_rget + moved[1].pml_coop_rget).to.be.at.least(1);
    },
  },
);

suite(
  'hca',
  { pml_coop_hca_ratio: 3, pml_coop_offload_limit: 1 },
  {
    'stripes by the ratio for a receiver that waits'(world) {
      expect(transfer(world, MIB)[1]).to.include({
        btl_hca_loopback_bytes: (MIB * 3) / 4,
        btl_xpmem_bytes: MIB / 4,
        pml_coop_fin: 1,
      });
    },
    'offloads all for a receiver that computes'(world) {
      const [, receiver] = transfer(world, MIB, 'send', 'irecv');
      expect(receiver).to.include({ btl_hca_loopback_bytes: MIB, btl_xpmem_bytes: 0 });
    },
    'stays off an adapter that is at its limit, and returns to it'(world) {
      const arrays = [0, 1].map(() => alloc(Uint8Array, MIB));
      const [, receiver] = countingAll(world, () => {
        if (world.rank === 0)
          return waitAll(arrays.map((array, tag) => world.isend(array, 1, tag)));
        world.probe(0, 1);
        waitAll(arrays.map((array) => world.irecv(array, 0)));
      });
      expect(receiver).to.include({ btl_hca_loopback_bytes: MIB, btl_xpmem_bytes: MIB });
      expect(transfer(world, MIB)[1].pml_coop_offloaded_bytes).to.be.above(0);
    },
  },
);

for (const settings of [{ btl: 'self,sm,xpmem' }, { btl_xpmem_priority: 99 }]) {
  const title = `pml/coop by auto, with ${Object.keys(settings)} set`;
  describeOnRanks(
    import.meta.url,
    title,
    { mca: { coll: 'basic', ...settings } },
    {
      'gives every large message to the direct transport that was asked for'(world) {
        for (const bytes of [MIB / 16, MIB]) {
          const [sender, receiver] = transfer(world, bytes);
          expect(sender.btl_xpmem_bytes + receiver.btl_xpmem_bytes).to.equal(bytes);
        }
      },
    },
  );
}
