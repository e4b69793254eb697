import { expect } from 'chai';
import { counters } from 'tsmpi';
import { BYTES, nearOptimal, own } from '../support/near-optimal.js';
import { counting, countingAll, holds, signals, sleep } from '../support/ranks.js';

const pattern = (index) => index % 251;
const message = () => new Uint8Array(BYTES).map((_, index) => pattern(index));

/** Repeats a race until the receiver comes in mid-copy. The data must be right every time. */
function untilSplit(world) {
  for (let attempt = 0; attempt < 200; attempt++) {
    const buffer = world.rank === 0 ? message() : new Uint8Array(BYTES);
    const [sender] = countingAll(world, () => {
      if (world.rank === 0) {
        world.isend(buffer, 1).wait();
        return void buffer.fill(0);
      }
      world.probe(0);
      sleep(attempt % 4);
      world.recv(buffer, 0);
      expect(holds(buffer, pattern)).to.equal(true);
    }).map(own);
    expect(sender.staged_bytes + sender.direct_bytes).to.equal(BYTES);
    if (sender.staged_bytes > 0 && sender.direct_bytes > 0) return sender;
  }
  expect.fail('the receiver never came in mid-copy');
}

for (const btl of ['self,sm,cma', 'self,sm', 'self,sm,hca-loopback']) {
  const cases = {
    'splits a message into staged and direct bytes when the receiver comes in mid-copy'(world) {
      const { direct_bytes: direct } = untilSplit(world);
      // The adapter takes a third of what is left, and the copy goes on.
      if (btl.includes('hca')) expect(direct).to.be.at.most(Math.ceil(BYTES / 3));
    },
    'completes from the copy if the receiver does not come'(world) {
      const buffer = world.rank === 0 ? message() : new Uint8Array(BYTES);
      if (world.rank === 0) {
        expect(own(counting(() => world.send(buffer, 1)))).to.include({ staged_bytes: BYTES });
        buffer.fill(0);
      }
      world.barrier();
      if (world.rank === 0) return;
      world.recv(buffer, 0);
      expect(holds(buffer, pattern)).to.equal(true);
    },
  };
  nearOptimal(import.meta.url, 'copy_check_put', { piece_size: 16 }, cases, btl);
}

const DELAY_MILLISECONDS = 1000;

/** `early` makes its call, and `late` its own a little after. Returns the counters of the first. */
function duringCall(world, earlyRank) {
  const { raise, awaitFlag } = signals(world);
  const buffer = new Uint8Array(BYTES);
  if (world.rank === earlyRank) raise(0);
  else {
    awaitFlag(0);
    sleep(5);
  }
  let request;
  const moved = counting(() => {
    request = world.rank === 0 ? world.isend(buffer, 1, 0) : world.irecv(buffer, 0, 0);
  });
  request.wait();
  return own(world.values.allgather(moved)[earlyRank]);
}

nearOptimal(
  import.meta.url,
  'delayed_sender',
  { delay: DELAY_MILLISECONDS * 1000 },
  {
    'reads inside irecv'(world) {
      expect(duringCall(world, 1)).to.include({ rget: 1, bytes_copied: BYTES });
    },
    'returns from irecv without a sender'(world) {
      if (world.rank === 1)
        expect(world.irecv(new Uint8Array(BYTES), 0, 0).cancel()).to.equal(true);
    },
  },
);

nearOptimal(
  import.meta.url,
  'delayed_receiver',
  { delay: DELAY_MILLISECONDS * 1000 },
  {
    'writes inside isend'(world) {
      expect(duringCall(world, 0)).to.include({ placed: 1, rts: 0, bytes_copied: BYTES });
    },
    'returns from isend without a receiver'(world) {
      const buffer = new Uint8Array(BYTES).fill(1 - world.rank);
      const request = world.rank === 0 && world.isend(buffer, 1, 0);
      world.barrier();
      if (request) request.wait();
      else world.recv(buffer, 0, 0);
      expect(buffer.at(-1)).to.equal(1);
    },
  },
);

/** The sender's counters for the last of six rounds. */
function settled(world, round) {
  const rounds = Array.from({ length: 6 }, () => {
    const flags = signals(world);
    return countingAll(world, () => round(new Uint8Array(BYTES), flags));
  });
  return own(rounds.at(-1)[0]);
}

nearOptimal(
  import.meta.url,
  'auto',
  {},
  {
    'takes copy_get for an early sender'(world) {
      const moved = settled(world, (buffer) => {
        if (world.rank === 0) return world.send(buffer, 1, 0);
        world.probe(0, 0);
        sleep(2);
        world.recv(buffer, 0, 0);
      });
      expect(moved).to.include({ chose_copy_get: 1, staged_bytes: BYTES });
    },

    'takes receiver-initiated for an early receiver, and keeps tags apart'(world) {
      const moved = settled(world, (buffer, { raise, awaitFlag }) => {
        if (world.rank === 0) {
          awaitFlag(0);
          sleep(1);
          return world.send(buffer, 1, 0);
        }
        const request = world.irecv(buffer, 0, 0);
        raise(0);
        request.wait();
      });
      expect(moved).to.include({ chose_receiver_initiated: 1, placed: 1, rts: 0 });

      const before = counters().pml_near_optimal_chose_rget;
      if (world.rank === 1) return void world.recv(new Uint8Array(BYTES), 0, 1);
      world.send(new Uint8Array(BYTES), 1, 1);
      expect(counters().pml_near_optimal_chose_rget).to.equal(before + 1);
    },
  },
);
