import { expect } from 'chai';
import { alloc, MAX, SUM } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { collectGarbage, expectError, holds } from '../support/ranks.js';

const { Float16Array } = globalThis;
const BYTES = 2 ** 20;

const halfPrecision = {
  'Float16Array travels bit for bit, alone and in a value'(world) {
    const everyPattern = Uint16Array.from({ length: 2 ** 16 }, (_, bits) => bits);
    const [next, previous] = [1, 2].map((step) => (world.rank + step) % 3);
    const received = new Float16Array(2 ** 16);
    world.sendrecv(new Float16Array(everyPattern.buffer), next, received, previous);
    expect(holds(new Uint16Array(received.buffer), (bits) => bits)).to.equal(true);
    const { half } = world.values.bcast({ half: Float16Array.of(0.5, -2) });
    expect([half.constructor, ...half]).to.deep.equal([Float16Array, 0.5, -2]);
  },
  'Float16Array is reduced, at every size and wherever it lies'(world) {
    for (const make of [(n) => new Float16Array(n), (n) => alloc(Float16Array, n)]) {
      for (const length of [1, 3, 33, 5001, 70_001]) {
        const [mine, all] = [make(length), make(length)];
        mine.forEach((_, i) => (mine[i] = (i % 64) / 4 + world.rank));
        world.allreduce(mine, all, SUM);
        expect(holds(all, (i) => (3 * (i % 64)) / 4 + 3)).to.equal(true);
        world.iallreduce(mine, all, MAX).wait();
        expect(holds(all, (i) => (i % 64) / 4 + 2)).to.equal(true);
      }
    }
  },
};

const transfer = {
  'a buffer that is transferred to any length in flight arrives intact or fails'(world) {
    for (const make of [() => new Uint8Array(BYTES), () => alloc(Uint8Array, BYTES)]) {
      for (const length of [0, 100, BYTES, 2 * BYTES]) {
        const array = make().fill(world.rank === 0 ? 7 : 0);
        const sending = world.rank === 0 && world.isend(array, 1);
        if (sending) array.buffer.transfer(length);
        collectGarbage();
        new Uint8Array(BYTES).fill(9);
        world.barrier();
        try {
          if (sending) sending.wait();
          if (world.rank === 1) world.recv(array, 0);
        } catch (error) {
          if (error.code === 'ERR_BUFFER') continue;
          throw error;
        }
        if (world.rank === 1) expect(holds(array, () => 7)).to.equal(true);
      }
    }
  },
  'an adopted or heap array goes on under its new owner, and the old one is refused'(world) {
    for (let array of [new Uint8Array(BYTES), alloc(Uint8Array, BYTES)]) {
      for (const [round, length] of [BYTES, BYTES, BYTES / 2, 2 * BYTES].entries()) {
        const old = array;
        array = new Uint8Array(old.buffer.transfer(length));
        expectError('ERR_BUFFER', () => world.bcast(old));
        collectGarbage();
        world.bcast(array.fill(world.rank === 0 ? round + 1 : 0));
        expect(holds(array, () => round + 1)).to.equal(true);
      }
    }
  },
};

// Node 20 has neither; Node 22 has the second.
const cases = {
  ...(Float16Array && halfPrecision),
  ...(ArrayBuffer.prototype.transfer && transfer),
};
for (const threads of Object.keys(cases).length > 0 ? [false, true] : []) {
  const title = `newer JavaScript on ${threads ? 'threads' : 'processes'}`;
  describeOnRanks(
    import.meta.url,
    title,
    { ranks: 3, threads, mca: { mpi_adopt_after: 1 } },
    cases,
  );
}
