import assert from 'node:assert/strict';
import { setTimeout as delay } from 'node:timers/promises';
import { MpiError } from '../../base/errors.js';
import type { Request } from '../../mpi/request.js';
import { assertSame, collectGarbage, type Fixture } from '../fixture.js';
import type { RankCases } from '../on-ranks.js';

const BYTES = 1 << 20;

type Resizable = ArrayBuffer & { resize(bytes: number): void };
const Resizable = ArrayBuffer as unknown as new (bytes: number, options: object) => Resizable;

/** A megabyte, and a way to take its memory from under it. */
const SPOILERS: Record<string, () => { array: Uint8Array; spoil(): void }> = {
  transferred() {
    const array = new Uint8Array(BYTES);
    return { array, spoil: () => void structuredClone(array.buffer, { transfer: [array.buffer] }) };
  },
  shrunk() {
    const memory = new Resizable(BYTES, { maxByteLength: BYTES });
    return { array: new Uint8Array(memory), spoil: () => memory.resize(16) };
  },
};

/** Takes whatever memory was just freed, so that a stray write or read would show. */
function occupyFreedMemory(): Uint8Array[] {
  collectGarbage();
  collectGarbage();
  return Array.from({ length: 4 }, () => new Uint8Array(BYTES).fill(0x11));
}

/** Whether the request completed; it may fail only with ERR_BUFFER. */
function completes(request: Request): boolean {
  try {
    request.wait();
    return true;
  } catch (error) {
    if (error instanceof MpiError && error.code === 'ERR_BUFFER') return false;
    throw error;
  }
}

/** Buffers that are collected, replaced or taken away while the library has them. */
export function lifetimeCases(fixture: Fixture): RankCases {
  const message = (salt: number): Uint8Array => fixture.bits(Uint8Array, BYTES, salt);

  return {
    'delivers a send whose buffer and request were dropped'(world) {
      if (world.rank === 0) void world.isend(message(1), 1);
      const occupants = occupyFreedMemory();
      world.barrier();
      if (world.rank !== 1) return;
      world.recv(occupants[0], 0);
      assertSame(occupants[0], message(1), 'the dropped buffer');
    },

    'sends no stale byte from an array that took the place of a collected one'(world) {
      for (let round = 0; round < 5 && world.rank < 2; round++) {
        const array = world.rank === 0 ? message(round) : fixture.array(Uint8Array, BYTES);
        for (let use = 0; use < 3; use++) {
          if (world.rank === 0) world.send(array, 1);
          else world.recv(array, 0);
        }
        assertSame(array, message(round), `round ${round}`);
        collectGarbage();
      }
    },

    'delivers intact or fails when the send buffer goes away in flight'(world) {
      for (const [how, make] of Object.entries(SPOILERS)) {
        const { array, spoil } = make();
        const sending = world.rank === 0 && world.isend((array.set(message(2)), array), 1);
        if (sending) spoil();
        const occupants = occupyFreedMemory();
        world.barrier();
        if (sending) completes(sending);
        if (world.rank === 1 && completes(world.irecv(occupants[0], 0))) {
          assertSame(occupants[0], message(2), `a ${how} buffer`);
        }
      }
    },

    'fails, and writes no freed memory, when the receive buffer goes away in flight'(world) {
      for (const [how, make] of Object.entries(SPOILERS)) {
        for (const afterMatch of [false, true]) {
          const { array, spoil } = make();
          const sending = world.rank === 0 && afterMatch && world.isend(message(3), 1);
          if (world.rank === 1 && afterMatch) world.probe(0);
          const receiving = world.rank === 1 && world.irecv(array, 0);
          if (receiving) spoil();
          const occupants = occupyFreedMemory();
          world.barrier();
          if (sending) sending.wait();
          else if (world.rank === 0) world.send(message(3), 1);
          // Once matched, the message may have been delivered before the buffer went.
          if (receiving) assert.ok(!completes(receiving) || afterMatch, `a ${how} buffer`);
          for (const occupant of occupants)
            assertSame(occupant, new Uint8Array(BYTES).fill(0x11), how);
        }
      }
    },

    async 'completes a large isend while the sender awaits only timers'(world) {
      const buffer = fixture.array(Uint8Array, BYTES);
      const answer = new Int32Array(1);
      if (world.rank === 0) {
        void world.isend(message(4), 1);
        void world.irecv(answer, 1);
        while (answer[0] === 0) await delay(2);
      } else if (world.rank === 1) {
        await world.irecv(buffer, 0);
        assertSame(buffer, message(4), 'the message');
        world.send(answer.fill(1), 0);
      }
    },
  };
}
