import assert from 'node:assert/strict';
import { testAll, testAny, testSome, waitAll, waitSome } from '../../mpi/completion.js';
import { startAll } from '../../mpi/persistent.js';
import { strided } from '../../mpi/strided-view.js';
import type { Fixture } from '../fixture.js';
import type { RankCases } from '../on-ranks.js';
import { LARGE, neighbours } from './delivery.js';

/** Persistent messages, and the calls that complete several requests. */
export function requestCases(fixture: Fixture): RankCases {
  return {
    async 'sends what the buffer of a persistent request holds at each start'(world) {
      const { next, previous } = neighbours(world);
      for (const length of [2, LARGE]) {
        const [send, recv] = [0, 1].map(() => fixture.array(Int32Array, 2 * length));
        const everyOther = { shape: [length], stride: [2] };
        const requests = [
          world.recvInit(recv.subarray(0, length), previous, 1),
          world.recvInit(
            strided(recv, { shape: [length], stride: [-1], offset: 2 * length - 1 }),
            previous,
            2,
          ),
          world.sendInit(strided(send, everyOther), next, 1),
          world.sendInit(send.subarray(0, length), next, 2),
        ];
        for (let round = 0; round < 3; round++) {
          send.fill(round * 64 + world.rank);
          fixture.jitter(world);
          startAll(requests);
          const statuses = round === 1 ? await Promise.all(requests) : waitAll(requests);
          assert.deepEqual(statuses[1], {
            source: previous,
            tag: 2,
            count: length,
            bytes: 4 * length,
          });
          assert.ok(recv.every((value) => value === round * 64 + previous));
        }
        for (const request of requests) request.free();
      }
    },

    'gives each result once, whichever call completes its request'(world) {
      const tags = [0, 1, 2, 3, 4, 5];
      const { next, previous } = neighbours(world);
      const receives = tags.map((tag) => world.irecv(new Int32Array(1), previous, tag));
      assert.deepEqual(
        [testAll(receives), testAny(receives), testSome(receives)],
        [undefined, undefined, []],
      );
      assert.ok(!receives.some(({ done }) => done));
      world.barrier();
      const sends = tags.toReversed().map((tag) => world.isend(Int32Array.of(tag), next, tag));
      let first = testAny(receives);
      while (first === undefined) first = testAny(receives);
      const found = [first, ...testSome(receives)];
      for (let some; (some = waitSome(receives)).length > 0;) found.push(...some);
      assert.deepEqual(
        found.map(({ index, status }) => [index, status.tag]).sort(),
        tags.map((tag) => [tag, tag]),
      );
      assert.equal(testAny(receives)?.index, -1);
      assert.equal(testAll(receives)?.length, tags.length);
      waitAll(sends);
    },
  };
}
