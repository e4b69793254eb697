import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { describeOnRanks } from 'tsmpi/testing';
import { counting, sleep } from '../support/ranks.js';

const WAIT_MILLISECONDS = 400;
const word = new Int32Array(1);

/** Rank 1 sends late. Rank 0 waits by `wait`, and must not use the CPU meanwhile as spinning would. */
async function expectIdle(world, wait) {
  if (world.rank === 1) {
    sleep(WAIT_MILLISECONDS);
    return world.send(word, 0);
  }
  const before = process.cpuUsage();
  await wait();
  const { user, system } = process.cpuUsage(before);
  expect((user + system) / 1000).to.be.below(WAIT_MILLISECONDS / 4);
}

describeOnRanks(
  import.meta.url,
  'waiting',
  { ranks: 2 },
  {
    'a blocking call sleeps': (world) =>
      expectIdle(world, () =>
        expect(counting(() => world.recv(word, 1)).progress_sleeps).to.be.above(0),
      ),

    'await uses no core': (world) => expectIdle(world, () => world.irecv(word, 1)),

    async 'timers run during an await'(world) {
      if (world.rank === 1) return world.send((world.recv(word, 0), word), 0);
      setTimeout(() => world.send(word.fill(3), 1), 20);
      const answer = new Int32Array(1);
      await world.irecv(answer, 1);
      expect(answer[0]).to.equal(3);
    },

    async 'a loop of awaits that are complete at once lets timers run'(world) {
      let fired = false;
      setTimeout(() => (fired = true), 5);
      while (!fired) {
        await world.isend(word, world.rank);
        expect((await world.irecv(word, world.rank)).count).to.equal(1);
      }
    },

    async 'an await survives blocking calls that sleep meanwhile'(world) {
      for (let round = 0; round < 20; round++) {
        if (world.rank === 1) {
          sleep(4);
          world.send(word, 0, 1);
          sleep(2);
          world.values.send(round, 0, 2);
          continue;
        }
        const later = world.values.irecv(1, 2).then((value) => value);
        await delay(1);
        world.recv(word, 1, 1);
        expect(await later).to.equal(round);
      }
    },

    async 'no wake-up is lost in a long awaited ping-pong'(world) {
      const ball = new Int32Array(1);
      for (let turn = 0; turn < 4000; turn++) {
        if (turn % 7 === 0) sleep(0.03);
        if (turn % 2 === world.rank) world.send(ball.fill(turn), 1 - world.rank);
        else await world.irecv(ball);
      }
      expect(ball[0]).to.equal(3999);
    },

    async 'an awaited request rejects with its error, and resolves when cancelled'(world) {
      world.send(new Int32Array(2), 1 - world.rank);
      const code = await world.irecv(word).then(undefined, (error) => error.code);
      expect(code).to.equal('ERR_TRUNCATE');
      const request = world.irecv(word);
      setTimeout(() => request.cancel(), 1);
      expect(await request).to.include({ cancelled: true });
    },
  },
);

describeOnRanks(
  import.meta.url,
  '16 ranks',
  { ranks: 16 },
  {
    'wait asleep, and then all reduce'(world) {
      const moved = counting(() => {
        if (world.rank === 0) sleep(100);
        world.barrier();
      });
      const total = Int32Array.of(moved.progress_sleeps > 0 ? 1 : 0, world.rank);
      world.allreduce(total, total);
      expect(total[0]).to.be.at.least(12);
      expect(total[1]).to.equal(120);
    },
  },
);
