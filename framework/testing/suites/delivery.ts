import assert from 'node:assert/strict';
import type { Communicator } from '../../mpi/communicator.js';
import { waitAll } from '../../mpi/completion.js';
import { ARRAY_TYPES, assertSame, bytesOf, type Fixture, sleep } from '../fixture.js';
import type { RankCases } from '../on-ranks.js';

export const LARGE = 300_001;
const MODES = ['blocking', 'receive first', 'send first'];

export function neighbours({ rank, size }: Communicator): { next: number; previous: number } {
  return { next: (rank + 1) % size, previous: (rank + size - 1) % size };
}

/** Bytes arrive whole, whatever their size and however the two sides call. */
export function deliveryCases(fixture: Fixture): RankCases {
  const sizes = (): number[] => {
    const powers = Array.from({ length: 14 }, (_, power) => 2 ** (power + 7));
    const small = [...Array(70).keys()];
    const around = powers.flatMap((bytes) => [bytes - 1, bytes, bytes + 1]);
    const all = new Set([...small, ...around, ...fixture.thresholds(['btl', 'pml'], 1)]);
    return [...all].sort((a, b) => a - b);
  };

  return {
    'delivers every size around a threshold, whichever side blocks or comes first'(world) {
      for (const bytes of sizes()) {
        const message = fixture.bits(Uint8Array, bytes, bytes);
        for (const [turn, mode] of MODES.entries()) {
          if (!fixture.takes(bytes, turn, MODES.length)) continue;
          fixture.step(`${bytes} bytes, ${mode}`);
          const buffer = fixture.array(Uint8Array, bytes);
          const early = world.rank === 1 && mode === 'receive first' && world.irecv(buffer, 0, 5);
          if (mode === 'receive first') world.barrier();
          if (world.rank === 0 && mode === 'send first') world.isend(message, 1, 5).wait();
          else if (world.rank === 0) world.send(message, 1, 5);
          if (world.rank !== 1) continue;
          if (mode === 'send first') assert.equal(world.probe(0, 5).bytes, bytes);
          const status = early ? early.wait() : world.recv(buffer, 0, 5);
          assert.deepEqual(status, { source: 0, tag: 5, count: bytes, bytes });
          assertSame(buffer, message, `${bytes} bytes, ${mode}`);
          fixture.assertGuards(buffer, `${bytes} bytes, ${mode}`);
        }
      }
    },

    'delivers every array type bit for bit, round a ring and to the rank itself'(world) {
      const { next, previous } = neighbours(world);
      for (const type of ARRAY_TYPES) {
        for (const length of [1, 3, 5, 8, 17, 1000, 40_000]) {
          fixture.step(`${length} of ${type.name}`);
          for (const [dest, source] of [
            [next, previous],
            [world.rank, world.rank],
          ]) {
            const buffer = fixture.array(type, length);
            const { count } = world.sendrecv(
              fixture.bits(type, length, world.rank),
              dest,
              buffer,
              source,
            );
            assert.equal(count, length);
            assertSame(buffer, fixture.bits(type, length, source), `${length} of ${type.name}`);
          }
        }
      }
    },

    'keeps the payloads of quiet and signalling NaNs'(world) {
      const { next, previous } = neighbours(world);
      const doubles = BigUint64Array.of(1n, 0x7ff0000000000001n, 0xfff8000000000abcn);
      const floats = Uint32Array.of(1, 0x7f800001, 0xffc00abc);
      // Often enough for the optimising compiler to take over.
      for (let round = 0; round < 2000; round++) {
        for (const message of [new Float64Array(doubles.buffer), new Float32Array(floats.buffer)]) {
          const buffer = message.map(() => 0);
          world.sendrecv(message, next, buffer, previous);
          assertSame(buffer, message, 'NaNs');
        }
      }
    },

    'delivers arrays that are reused with new contents'(world) {
      const { next, previous } = neighbours(world);
      const [message, buffer] = [
        fixture.array(Int32Array, 50_001),
        fixture.array(Int32Array, 50_001),
      ];
      const expected = new Int32Array(message.length);
      for (let round = 0; round < 150; round++) {
        message.fill(round * 100 + world.rank);
        if (round % 2 === 0) world.sendrecv(message, next, buffer, previous);
        else waitAll([world.irecv(buffer, previous), world.isend(message, next)]);
        assertSame(buffer, expected.fill(round * 100 + previous), `round ${round}`);
      }
      fixture.assertGuards(buffer, 'a reused array');
    },

    'fills only the start of a longer buffer'(world) {
      const { next, previous } = neighbours(world);
      for (const bytes of [0, 12, 5000, LARGE]) {
        fixture.step(`${bytes} bytes`);
        const buffer = fixture.array(Float64Array, LARGE).fill(7);
        const expected = buffer.slice();
        bytesOf(expected).set(fixture.bits(Uint8Array, bytes, previous));
        const status = world.sendrecv(
          fixture.bits(Uint8Array, bytes, world.rank),
          next,
          buffer,
          previous,
        );
        assert.deepEqual([status.bytes, status.count], [bytes, Math.floor(bytes / 8)]);
        assertSame(buffer, expected, `${bytes} bytes`);
      }
    },

    'truncates into a short buffer, and the sender completes'(world) {
      for (const bytes of [8, 5000, 40_000, LARGE]) {
        for (const room of [0, 1, bytes >> 1, bytes - 1]) {
          fixture.step(`${bytes} bytes into room for ${room}`);
          for (const postFirst of [false, true]) {
            const message = fixture.bits(Uint8Array, bytes, room);
            const buffer = fixture.array(Uint8Array, room);
            const early = world.rank === 1 && postFirst && world.irecv(buffer, 0);
            world.barrier();
            if (world.rank === 0) world.send(message, 1);
            if (world.rank !== 1) continue;
            if (!early) world.probe(0);
            assert.throws(() => (early ? early.wait() : world.recv(buffer, 0)), {
              code: 'ERR_TRUNCATE',
            });
            assertSame(buffer, message.subarray(0, room), `${room} of ${bytes} bytes`);
            fixture.assertGuards(buffer, `${room} of ${bytes} bytes`);
          }
        }
      }
    },

    'keeps small and large messages in order through a wrap of the sequence numbers'(world) {
      const buffer = fixture.array(Int32Array, 20_000);
      const lengthAt = (index: number): number =>
        index % 997 === 0 ? buffer.length : 1 + (index % 13);
      for (let index = 0; index < 70_000 && world.rank < 2; index++) {
        if (world.rank === 0) {
          world.send(buffer.subarray(0, lengthAt(index)).fill(index), 1, 9);
          continue;
        }
        const { count } = index % 2 === 0 ? world.recv(buffer) : world.recv(buffer, 0, 9);
        if (count !== lengthAt(index) || buffer[0] !== index || buffer[count - 1] !== index) {
          assert.fail(`message ${index} came as ${count} elements of ${buffer[0]}`);
        }
      }
    },

    'answers a large message while its own link is full'(world) {
      const flood = 3000;
      const large = fixture.bits(Uint8Array, LARGE, 1);
      if (world.rank === 0) {
        const sending = world.isend(large, 1, 1);
        sleep(30);
        sending.wait();
        const word = new Int32Array(1);
        for (let index = 0; index < flood; index++) {
          world.recv(word, 1, 2);
          assert.equal(word[0], index);
        }
      } else if (world.rank === 1) {
        const sends = Array.from({ length: flood }, (_, index) =>
          world.isend(Int32Array.of(index), 0, 2),
        );
        const buffer = fixture.array(Uint8Array, LARGE);
        world.recv(buffer, 0, 1);
        assertSame(buffer, large, 'the large message');
        waitAll(sends);
      }
    },

    'moves many large messages between all ranks at once'(world) {
      const ranks = [...Array(world.size).keys()];
      const pairs = ranks.flatMap((peer) => [0, 1, 2, 3].map((tag) => ({ peer, tag })));
      const messageOf = (from: number, to: number, tag: number): Uint8Array =>
        fixture.bits(Uint8Array, LARGE - tag * 70_000, from * 100 + to * 10 + tag);
      const sends = pairs.map(({ peer, tag }) =>
        world.isend(messageOf(world.rank, peer, tag), peer, tag),
      );
      const buffers = pairs.map(({ tag }) => fixture.array(Uint8Array, LARGE - tag * 70_000));
      waitAll([...pairs.map(({ peer, tag }, at) => world.irecv(buffers[at], peer, tag)), ...sends]);
      pairs.forEach(({ peer, tag }, at) => {
        assertSame(buffers[at], messageOf(peer, world.rank, tag), `from ${peer} with tag ${tag}`);
      });
    },
  };
}
