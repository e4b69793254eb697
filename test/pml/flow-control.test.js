import { expect } from 'chai';
import { counters, waitAll } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { counting, expectError, sleep } from '../support/ranks.js';

const LIMIT = 64 * 1024;
const MESSAGE_BYTES = 1024;

function receiveInOrder(world, count, tag, buffer = new Int32Array(MESSAGE_BYTES / 4)) {
  for (let index = 0; index < count; index++) {
    world.recv(buffer, 0, tag);
    if (buffer[0] !== index) expect.fail(`message ${index} came as ${buffer[0]}`);
  }
}

function flood(count, send) {
  return Array.from({ length: count }, (_, index) =>
    send(new Int32Array(MESSAGE_BYTES / 4).fill(index)),
  );
}

const tight = {
  pml: 'ob1',
  btl: 'self,sm',
  pml_ob1_unexpected_limit: LIMIT,
  pml_ob1_overdraft_limit: '8m',
};

describeOnRanks(
  import.meta.url,
  'flow control',
  { mca: tight },
  {
    'stalls a blocking sender while the receiver polls for something else'(world) {
      if (world.rank === 0) {
        const moved = counting(() => flood(1000, (message) => world.send(message, 1, 1)));
        return void expect(moved.pml_ob1_credit_stalls).to.be.above(0);
      }
      const moved = counting(() => {
        world.probe(0, 1);
        for (let poll = 0; poll < 50; poll++) sleep(world.iprobe(0, 2) ? 0 : 1);
      });
      expect(moved.bytes_copied).to.be.within(MESSAGE_BYTES, LIMIT + MESSAGE_BYTES);
      receiveInOrder(world, 1000, 1);
    },

    'keeps the payloads of non-blocking sends at the sender, and a later tag still matches'(world) {
      if (world.rank === 0) {
        return void waitAll([
          ...flood(1000, (message) => world.isend(message, 1, 1)),
          world.isend(new Int32Array(1), 1, 2),
        ]);
      }
      expect(counting(() => world.recv(new Int32Array(1), 0, 2)).bytes_copied).to.be.at.most(LIMIT);
      receiveInOrder(world, 1000, 1);
    },

    'lends credit to a stalled sender whose later message the receiver is blocked on'(world) {
      if (world.rank === 0) {
        flood(3000, (message) => world.send(message, 1, 1));
        return world.send(new Int32Array(1), 1, 2);
      }
      world.recv(new Int32Array(1), 0, 2);
      receiveInOrder(world, 3000, 1);
    },

    'lets two ranks flood each other before either receives'(world) {
      flood(500, (message) => world.send(message, 1 - world.rank));
      const buffer = new Int32Array(MESSAGE_BYTES / 4);
      for (let index = 0; index < 500; index++) world.recv(buffer);
      expect(buffer[0]).to.equal(499);
    },

    'stops lending at the overdraft limit, names it, and loses nothing'(world) {
      if (world.rank === 0) return void flood(10_000, (message) => world.send(message, 1, 1));
      expectError(
        'ERR_NO_MEM',
        () => world.recv(new Int32Array(1), 0, 2),
        'pml_ob1_overdraft_limit',
      );
      receiveInOrder(world, 10_000, 1);
    },
  },
);

describeOnRanks(
  import.meta.url,
  'floods under the default limits',
  { mca: { pml: 'ob1' } },
  {
    'a million small sends reach a slow receiver in order, with a bounded backlog'(world) {
      const word = new Int32Array(1);
      if (world.rank === 0) {
        for (word[0] = 0; word[0] < 1e6; word[0]++) world.send(word, 1, 1);
        return;
      }
      const before = counters().pml_ob1_unexpected;
      for (let poll = 0; poll < 300; poll++) sleep(world.iprobe(0, 2) ? 0 : 1);
      expect(counters().pml_ob1_unexpected - before).to.be.below(200_000);
      receiveInOrder(world, 1e6, 1, word);
    },

    '100,000 distinct tags match in reverse, unexpected and posted'(world) {
      const tags = [...Array(100_000).keys()];
      const words = new Int32Array(tags.length);
      const wordOf = (tag) => words.subarray(tag, tag + 1);
      if (world.rank === 0) {
        words.set(tags);
        for (const tag of tags) world.send(wordOf(tag), 1, tag);
        world.barrier();
        for (const tag of tags.toReversed()) world.send(wordOf(tag), 1, tag);
        return;
      }
      for (const tag of tags.toReversed()) world.recv(wordOf(tag), 0, tag);
      expect(words.every((value, tag) => value === tag)).to.equal(true);
      const receives = tags.map((tag) => world.irecv(wordOf(tag).fill(-1), 0, tag));
      world.barrier();
      waitAll(receives);
      expect(words.every((value, tag) => value === tag)).to.equal(true);
    },
  },
);
