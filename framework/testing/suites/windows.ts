import assert from 'node:assert/strict';
import type { TypedArray } from '../../base/views.js';
import type { Communicator } from '../../mpi/communicator.js';
import { BUILT_IN_OPERATORS, MAX, MINLOC } from '../../mpi/operators.js';
import type { Window } from '../../mpi/window.js';
import { ARRAY_TYPES, assertSame, type Fixture, sleep } from '../fixture.js';
import type { RankCases } from '../on-ranks.js';
import { combineSerially } from '../oracle.js';
import { LAYOUTS, Shaped } from '../shapes.js';
import { neighbours } from './delivery.js';

const ROUNDS = 150;

/** What every one-sided component must do. */
export function windowCases(fixture: Fixture): RankCases {
  function withWindow<T extends TypedArray>(
    world: Communicator,
    array: T,
    use: (win: Window<T>) => void,
  ): void {
    const win = world.window(array);
    use(win);
    win.free();
    fixture.assertGuards(array, "the window's array");
  }

  /** An ordinary array this long has whole pages in its middle, and parts of others at its ends. */
  const counters = (): Int32Array => fixture.array(Int32Array, 5000).fill(0);
  const PLACES = [0, 2500, 4999];

  return {
    'puts and gets every type and size between fences'(world) {
      const { next, previous } = neighbours(world);
      for (const [turn, type] of ARRAY_TYPES.entries()) {
        const length = [1, 7, 1500, 70_001][turn % 4];
        const lengthOn = (rank: number): number => length + 2 * rank + 1;
        fixture.step(`${length} ${type.name} elements`);
        withWindow(world, fixture.bits(type, lengthOn(world.rank), 1), (win) => {
          const sent = fixture.bits(type, length, 2 + world.rank);
          win.fence();
          win.put(sent, next, 2 * next + 1);
          sent.fill(sent[0] as never);
          win.fence();
          const wantedOn = (rank: number, from: number): TypedArray => {
            const whole = fixture.bits(type, lengthOn(rank), 1);
            whole.set(fixture.bits(type, length, 2 + from) as never, 2 * rank + 1);
            return whole;
          };
          assertSame(win.array, wantedOn(world.rank, previous), 'after a put');
          const got = fixture.array(type, lengthOn(next));
          win.get(got, next);
          win.fence();
          assertSame(got, wantedOn(next, world.rank), 'after a get');
          fixture.assertGuards(got, 'get');
        });
      }
    },

    'puts, gets and accumulates views'(world) {
      const { next } = neighbours(world);
      withWindow(world, fixture.array(Float64Array, 3000), (win) => {
        for (const [turn, layout] of Object.keys(LAYOUTS).entries()) {
          const [count, offset] = turn % 2 === 0 ? [3000, 0] : [8, 1500];
          const sent = fixture.numbers(Float64Array, count, turn);
          const source = new Shaped(fixture, Float64Array, layout, count, sent);
          const target = new Shaped(fixture, Float64Array, 'a reversed transpose', count);
          win.lock(next);
          win.put(source.view, next, offset);
          win.flush(next);
          win.accumulate(source.view, next, offset);
          win.flush(next);
          win.get(target.view, next, offset);
          win.unlock(next);
          target.assertHolds(
            sent.map((value) => 2 * value),
            layout,
          );
        }
      });
    },

    'applies every operator, to a range and to an element'(world) {
      const { next } = neighbours(world);
      for (const type of [
        Int32Array,
        Float64Array,
        BigInt64Array,
        Uint8Array,
      ] as typeof ARRAY_TYPES) {
        withWindow(world, fixture.numbers(type, 40, 1), (win) => {
          const wanted = fixture.numbers(type, 40, 1);
          const got = fixture.array(type, 40);
          win.lock(next);
          for (const [turn, op] of BUILT_IN_OPERATORS.entries()) {
            if (!op.accepts(type.name)) continue;
            const operand = fixture.numbers(type, 40, turn + 2);
            win.accumulate(operand, next, 0, op);
            combineSerially(op.name, wanted.slice(), operand);
            wanted.set(operand as never);
            if (op.width > 1) continue;
            const value = fixture.numbers(type, 1, turn);
            assert.equal(win.fetchAndOp(value[0], next, turn, op), wanted[turn], op.name);
            combineSerially(op.name, wanted.slice(turn, turn + 1), value);
            wanted[turn] = value[0];
          }
          win.flush(next);
          win.get(got, next);
          win.unlock(next);
          assertSame(got, wanted, type.name);
        });
      }
    },

    'accumulates pairs across the edges of pages'(world) {
      const { next } = neighbours(world);
      const length = 50_000;
      withWindow(world, fixture.numbers(Int32Array, length + 1, 1), (win) => {
        for (const offset of [0, 1]) {
          const operand = fixture.numbers(Int32Array, length, 2 + offset);
          const [before, after] = [0, 1].map(() => new Int32Array(length));
          win.lock(next);
          win.get(before, next, offset);
          win.flush(next);
          win.accumulate(operand, next, offset, MINLOC);
          win.flush(next);
          win.get(after, next, offset);
          win.unlock(next);
          combineSerially('MINLOC', before, operand);
          assertSame(after, operand, `MINLOC at offset ${offset}`);
        }
      });
    },

    'loses no update when all ranks count on one element'(world) {
      withWindow(world, counters(), (win) => {
        const tickets: number[] = [];
        win.lockAll();
        for (let round = 0; round < ROUNDS; round++) {
          const [ticket, ...others] = PLACES;
          tickets.push(win.fetchAndOp(1, 0, ticket));
          for (const place of others) {
            win.accumulate(Int32Array.of(1), 0, place);
            let seen = win.fetchAndOp(0, 0, place, MAX);
            for (let old; (old = win.compareAndSwap(seen, seen + 1, 0, place)) !== seen;)
              seen = old;
          }
        }
        win.unlockAll();
        const total = ROUNDS * world.size;
        const all = world.values.allgather(tickets).flat();
        assert.deepEqual(
          all.sort((a, b) => a - b),
          [...Array(total).keys()],
        );
        if (world.rank === 0)
          assert.deepEqual(
            PLACES.map((place) => win.array[place]),
            [total, 2 * total, 2 * total],
          );
      });
    },

    'keeps writers apart from each other, and from readers'(world) {
      const target = world.size - 1;
      withWindow(world, counters(), (win) => {
        const cells = PLACES.map(() => new Int32Array(1));
        for (let round = 0; round < ROUNDS; round++) {
          const shared = (round + world.rank) % 3 === 0;
          win.lock(target, { shared });
          PLACES.forEach((place, at) => win.get(cells[at], target, place));
          win.flush(target);
          assert.ok(
            cells.every(([value]) => value === cells[0][0]),
            'a writer was seen midway',
          );
          fixture.jitter(world);
          if (!shared)
            for (const place of PLACES) win.put(Int32Array.of(cells[0][0] + 1), target, place);
          win.unlock(target);
        }
        world.barrier();
        if (world.rank === target) assert.equal(win.array[0], (2 * ROUNDS * world.size) / 3);
      });
    },

    'gives a large get what the array held under its lock'(world) {
      withWindow(world, fixture.array(Int32Array, 2 ** 19).fill(0), (win) => {
        const got = new Int32Array(win.array.length).fill(-1);
        if (world.rank === 1) win.lock(0);
        world.barrier();
        if (world.rank === 1) win.get(got, 0);
        if (world.rank === 0) win.lock(0);
        if (world.rank === 0) win.array.fill(1);
        if (world.rank < 2) win.unlock(0);
        if (world.rank === 1) assertSame(got, new Int32Array(got.length), 'the get');
      });
    },

    'lets all ranks share a lock at once, and makes a writer wait for them'(world) {
      withWindow(world, counters(), (win) => {
        win.lock(0, { shared: true });
        world.barrier();
        if (world.rank === 0) {
          win.unlock(0);
          win.lock(0);
          assert.equal(win.fetchAndOp(0, 0), world.size - 1);
        } else {
          sleep(5);
          win.accumulate(Int32Array.of(1), 0);
        }
        win.unlock(0);
      });
    },

    async 'serves a target that awaits, and keeps two windows apart'(world) {
      const windows = [
        world.allocWindow(Int32Array, world.rank === 0 ? 1 : 0),
        world.window(new Int32Array(1)),
      ];
      if (world.rank === 0) {
        for (let rank = 1; rank < world.size; rank++) await world.values.irecv();
        assert.deepEqual(
          windows.map(({ array }) => array[0]),
          [world.size - 1, 2 * (world.size - 1)],
        );
      } else {
        for (const [at, win] of windows.entries()) {
          win.lock(0);
          win.fetchAndOp(at + 1, 0);
          win.unlock(0);
        }
        world.values.send('done', 0);
      }
      for (const win of windows) win.free();
    },
  };
}
