import assert from 'node:assert';
import { expect } from 'chai';
import { describeOnRanks } from 'tsmpi/testing';
import { collectGarbage, counting, expectError } from '../support/ranks.js';

function sample(seed) {
  const grid = Float64Array.from({ length: 70_000 }, (_, i) => i + seed);
  const image = new Uint8Array(2 ** 18 + 3).map((_, i) => i * seed);
  return { seed, grid, row: grid.subarray(10, 20), nested: [new Map([['image', image]])] };
}

const CASES = {
  'large arrays arrive whole, and stay so while later ones come and go'(world) {
    const { rank, values } = world;
    const kept = [];
    for (let round = 0; round < 40; round++) {
      if (rank === round % 2) values.send(sample(round), 1 - rank);
      else if (round < 4) kept.push(values.recv(1 - rank));
      else expect(values.recv().grid[1]).to.equal(round + 1);
      if (round === 10) collectGarbage();
    }
    for (const copy of kept) {
      assert.deepStrictEqual(copy, sample(copy.seed));
      expect(copy.row.buffer).to.equal(copy.grid.buffer).and.have.property('byteLength', 560_000);
    }
  },

  'a value is one message, which can be probed and passed on as bytes'(world) {
    if (world.rank === 0) {
      world.values.send(sample(1), 1, 5);
      return assert.deepStrictEqual(world.values.recv(1, 6), sample(1));
    }
    const bytes = new Uint8Array(world.probe(0).bytes);
    world.recv(bytes, 0, 5);
    world.send(bytes, 0, 6);
  },

  'a receive that is too short loses that value alone'(world) {
    if (world.rank === 0) return [1, 2].forEach((seed) => world.values.send(sample(seed), 1));
    expectError('ERR_TRUNCATE', () => world.recv(new Uint8Array(300_000), 0));
    assert.deepStrictEqual(world.values.recv(0), sample(2));
  },

  'isend and the collectives copy large arrays too'(world) {
    const { rank, values } = world;
    const mine = sample(rank);
    const sending = values.isend(mine, 1 - rank);
    mine.grid.fill(0);
    assert.deepStrictEqual(values.recv(1 - rank), sample(1 - rank));
    sending.wait();
    assert.deepStrictEqual(values.bcast(sample(rank), 1), sample(1));
    assert.deepStrictEqual(values.allgather(rank ? sample(1) : 'odd'), ['odd', sample(1)]);
    assert.deepStrictEqual(values.scatter([sample(2), sample(3)]), sample(2 + rank));
  },
};

describeOnRanks(
  import.meta.url,
  'values with large arrays',
  {},
  {
    ...CASES,
    'they go from where they lie'(world) {
      const value = sample(1);
      const sent = counting(() =>
        world.rank ? world.values.recv(0) : world.values.send(value, 1),
      );
      // No other transport can take a message in parts.
      expect(sent.btl_sm_bytes).to.be.within(822_147, 823_000);
    },

    'a send that has thrown delivers the value as it was'(world) {
      const { rank, values } = world;
      const mine = sample(rank);
      expectError('ERR_DEADLOCK', () => values.send(mine, 1 - rank));
      mine.grid.fill(0);
      assert.deepStrictEqual(values.recv(1 - rank), sample(1 - rank));
    },
  },
);
describeOnRanks(
  import.meta.url,
  'values with large arrays, by ob1',
  { mca: { pml: 'ob1' } },
  CASES,
);
