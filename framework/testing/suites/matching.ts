import assert from 'node:assert/strict';
import { ANY_SOURCE, ANY_TAG, MAX_TAG } from '../../base/constants.js';
import { waitAll } from '../../mpi/completion.js';
import { assertSame, type Fixture, sleep } from '../fixture.js';
import type { RankCases } from '../on-ranks.js';
import { LARGE, neighbours } from './delivery.js';

/** MPI's rules for which receive gets which message. */
export function matchingCases(fixture: Fixture): RankCases {
  return {
    'gives each message to the earliest posted receive that it matches'(world) {
      // Enough receives that match nothing stand in front to bring any index into play.
      for (const [length, decoys] of [
        [1, 0],
        [1, 40],
        [300, 0],
        [300, 40],
        [LARGE, 40],
      ]) {
        const patterns = [
          [0, 2],
          [ANY_SOURCE, 1],
          [0, ANY_TAG],
          [ANY_SOURCE, ANY_TAG],
          [0, 1],
        ];
        const buffers = patterns.map(() => fixture.array(Int32Array, length));
        const isReceiver = world.rank === 1;
        const idle = Array.from({ length: isReceiver ? decoys : 0 }, (_, at) =>
          world.irecv(new Int32Array(1), 0, 100 + at),
        );
        const receives = isReceiver
          ? patterns.map(([from, tag], at) => world.irecv(buffers[at], from, tag))
          : [];
        world.barrier();
        if (world.rank === 0) {
          [1, 1, 2, 1, 1].forEach((tag, at) =>
            world.send(fixture.array(Int32Array, length).fill(at), 1, tag),
          );
        }
        if (!isReceiver) continue;
        waitAll(receives);
        assert.deepEqual(
          buffers.map((buffer) => buffer[length - 1]),
          [2, 0, 1, 3, 4],
        );
        assert.ok(idle.every((request) => request.cancel()));
      }
    },

    'gives each receive the earliest unexpected message that it matches'(world) {
      const count = 60;
      const lengthAt = (index: number): number => [1, 300, LARGE][index % 7 === 0 ? 2 : index % 2];
      if (world.rank === 0) {
        const messages = Array.from({ length: count }, (_, at) =>
          fixture.array(Int32Array, lengthAt(at)).fill(at),
        );
        waitAll(messages.map((message, at) => world.isend(message, 1, at % 20)));
      } else if (world.rank === 1) {
        const buffer = fixture.array(Int32Array, LARGE);
        const left = [...Array(count).keys()];
        for (let step = 0; step < count; step++) {
          const tag = step % 3 === 2 ? ANY_TAG : left[left.length - 1] % 20;
          const [expected] = left.splice(
            left.findIndex((at) => tag === ANY_TAG || at % 20 === tag),
            1,
          );
          const status = world.recv(buffer, step % 2 === 0 ? ANY_SOURCE : 0, tag);
          assert.deepEqual(
            [buffer[0], status.tag, status.count],
            [expected, expected % 20, lengthAt(expected)],
          );
        }
      }
    },

    'keeps the order of each sender under a wildcard source'(world) {
      const perSender = 300;
      const buffer = fixture.array(Int32Array, 30_000);
      if (world.rank > 0) {
        for (let index = 0; index < perSender; index++) {
          fixture.jitter(world);
          world.send(
            buffer.subarray(0, [1, 200, 30_000][index % 3]).fill(index),
            0,
            MAX_TAG - world.rank,
          );
        }
        return;
      }
      const seen = Array<number>(world.size).fill(0);
      for (let left = perSender * (world.size - 1); left > 0; left--) {
        const { source, tag, count } = world.recv(buffer);
        assert.deepEqual([tag, buffer[count - 1]], [MAX_TAG - source, seen[source]++]);
      }
    },

    'keeps communicators apart, and reports their own ranks'(world) {
      const reversed = world.split(0, -world.rank);
      const { next, previous } = neighbours(world);
      const mirror = (rank: number): number => world.size - 1 - rank;
      const sends = [
        world.isend(Int32Array.of(1), next),
        reversed.isend(Int32Array.of(2), mirror(next)),
      ];
      const word = new Int32Array(1);
      assert.deepEqual([reversed.recv(word).source, word[0]], [mirror(previous), 2]);
      assert.deepEqual([world.recv(word).source, word[0]], [previous, 1]);
      waitAll(sends);
    },

    'holds a synchronous send until its receive is posted'(world) {
      for (const bytes of [0, 8, 5000, LARGE]) {
        fixture.step(`${bytes} bytes`);
        const message = fixture.bits(Uint8Array, bytes, 3);
        const sending = world.rank === 0 && world.issend(message, 1);
        if (world.rank === 1) world.probe(0);
        world.barrier();
        if (sending) {
          sleep(2);
          assert.equal(sending.test(), undefined);
        }
        world.barrier();
        if (sending) sending.wait();
        if (sending) world.ssend(message, 1);
        for (let left = world.rank === 1 ? 2 : 0; left > 0; left--) {
          const buffer = fixture.array(Uint8Array, bytes);
          world.recv(buffer, 0);
          assertSame(buffer, message, `${bytes} bytes`);
        }
      }
    },

    'probes without receiving'(world) {
      assert.equal(world.iprobe(), undefined);
      world.barrier();
      for (const bytes of [3, LARGE]) {
        if (world.rank === 0) world.send(new Uint8Array(bytes), 1, 4);
        if (world.rank !== 1) continue;
        const expected = { source: 0, tag: 4, count: bytes, bytes };
        assert.deepEqual(world.probe(), expected);
        assert.deepEqual(world.iprobe(0, 4), expected);
        assert.equal(world.iprobe(0, 5), undefined);
        assert.deepEqual(world.recv(new Uint8Array(bytes)), expected);
      }
    },

    'cancels only a receive that has not matched'(world) {
      const { next, previous } = neighbours(world);
      const buffers = [fixture.array(Int32Array, 500).fill(0), fixture.array(Int32Array, 500)];
      const [withdrawn, kept] = buffers.map((buffer) => world.irecv(buffer, previous));
      assert.equal(withdrawn.cancel(), true);
      assert.equal(withdrawn.wait().cancelled, true);
      world.barrier();
      world.send(fixture.array(Int32Array, 500).fill(8), next);
      assert.equal(kept.wait().cancelled, undefined);
      assert.equal(kept.cancel(), false);
      assert.deepEqual([buffers[0][0], buffers[1][499]], [0, 8]);
    },
  };
}
