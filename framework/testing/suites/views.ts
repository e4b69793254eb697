import assert from 'node:assert/strict';
import { ANY_SOURCE } from '../../base/constants.js';
import { waitAll } from '../../mpi/completion.js';
import type { Request } from '../../mpi/request.js';
import { ARRAY_TYPES, type Fixture, sleep } from '../fixture.js';
import type { RankCases } from '../on-ranks.js';
import { LAYOUTS, Shaped } from '../shapes.js';
import { neighbours } from './delivery.js';

/** As doubles, the last is beyond every eager limit. */
const COUNTS = [4, 600, 17_000];

/** Strided views as the buffers of messages. */
export function viewCases(fixture: Fixture): RankCases {
  const layouts = Object.keys(LAYOUTS);
  return {
    'moves views of every layout into views of every other'(world) {
      const { next, previous } = neighbours(world);
      let turn = 0;
      for (const [size, count] of COUNTS.entries()) {
        for (const [index, from] of layouts.entries()) {
          for (const [other, to] of layouts.entries()) {
            if (size > 0 && !fixture.takes(size * 4 + index, other, layouts.length)) continue;
            const type = size === 2 ? Float64Array : ARRAY_TYPES[turn % ARRAY_TYPES.length];
            const what = `${from} of ${count} ${type.name} elements into ${to}`;
            fixture.step(what);
            const sent = fixture.bits(type, count, ++turn * 64 + world.rank);
            const source = new Shaped(fixture, type, from, count, sent);
            const target = new Shaped(fixture, type, to, count);
            fixture.jitter(world);
            const status =
              turn % 2 === 0
                ? world.sendrecv(source.view, next, target.view, previous)
                : waitAll([world.irecv(target.view, previous), world.isend(source.view, next)])[0];
            assert.deepEqual(status, { source: previous, tag: 0, count, bytes: sent.byteLength });
            target.assertHolds(fixture.bits(type, count, turn * 64 + previous), what);
            source.assertHolds(sent, `the source of ${what}`);
          }
        }
      }
    },

    'fills a large view from an array, whichever of the two comes first'(world) {
      const count = COUNTS[2];
      for (const [turn, late] of [0, 1, 0, 1].entries()) {
        const sent = fixture.bits(Float64Array, count, turn);
        const target = new Shaped(fixture, Float64Array, 'a column', count);
        const begin = (): Request[] => {
          if (world.rank > 1) return [];
          return [world.rank === 0 ? world.isend(sent, 1) : world.irecv(target.view, 0)];
        };
        const requests = world.rank === late ? [] : begin();
        world.barrier();
        // A device may now match the message, or fetch it ahead.
        sleep(2);
        waitAll(world.rank === late ? begin() : requests);
        if (world.rank === 1) target.assertHolds(sent, `rank ${late} was late`);
      }
    },

    'fills the start of a view with a short message, and all of it with a long one'(world) {
      if (world.rank > 1) return;
      for (const count of COUNTS) {
        for (const length of [count - 3, count + 4]) {
          const sent = fixture.bits(Float64Array, length, length);
          if (world.rank === 0) {
            world.send(
              length > count
                ? new Shaped(fixture, Float64Array, 'a column', length, sent).view
                : sent,
              1,
            );
            continue;
          }
          const target = new Shaped(fixture, Float64Array, 'a face', count);
          const receive = (): number => world.recv(target.view, ANY_SOURCE).count;
          if (length < count) assert.equal(receive(), length);
          else assert.throws(receive, { code: 'ERR_TRUNCATE' });
          target.assertHolds(sent.subarray(0, count), `${length} elements into ${count}`);
        }
      }
    },
  };
}
