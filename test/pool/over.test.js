import { expect } from 'chai';
import { poolOver } from 'tsmpi/pool';
import { describeOnRanks } from 'tsmpi/testing';
import {
  collect,
  expectRejection,
  gatesOf,
  range,
  rejection,
  seemShort,
  TASKS,
} from './support.js';

/** Rank 0 runs the body with the pool. */
const withPool = (body) => async (world) => {
  const pool = await poolOver(world, TASKS);
  expect(pool === undefined).to.equal(world.rank > 0);
  if (pool === undefined) return;
  await body(pool);
  await pool.close();
};

describeOnRanks(
  import.meta.url,
  'a pool over ranks',
  { ranks: 3 },
  {
    'runs, maps and streams': withPool(async (pool) => {
      const array = Float64Array.from(range(1e5));
      expect(await pool.run('echo', [{ array }])).to.deep.equal({ array });
      expect(await pool.map('echo', range(5000))).to.deep.equal(range(5000));
      expect(await collect(pool.stream('echo', range(5000)))).to.deep.equal(range(5000));
      expect(new Set(await pool.map('identify', [20, 20])).size).to.equal(2);
    }),

    'rejects as a task does, and goes on': withPool(async (pool) => {
      await expectRejection(pool.map('failOn3', range(1000)), 'E_MINE', 'three');
      await expectRejection(pool.run('unsendable', ['result']), 'ERR_BUFFER');
      await expectRejection(pool.run('sqare'), 'ERR_ARG', 'name is square');
      expect(await pool.run('square', [3])).to.equal(9);
    }),

    'shares the rest of a slow batch out again, and runs each task once': withPool(async (pool) => {
      await pool.map('identify', Array(500).fill(0));
      // They go to the two workers in turn, so one would get all the slow ones.
      const workers = await pool.map(
        'identify',
        range(40).map((index) => (index % 2) * 20),
      );
      expect(new Set(workers.filter((_, index) => index % 2)).size).to.equal(2);
      await seemShort(pool);
      const starts = pool.alloc(Int32Array, 3000);
      await pool.map(
        'gated',
        range(3000).map((index) => ({ starts, index })),
      );
      expect([...new Set(starts)]).to.deep.equal([1]);
    }),

    'rejects an aborted call at once, though its task runs on': withPool(async (pool) => {
      const { run, begun, gates } = gatesOf(pool, 1);
      const controller = new AbortController();
      const running = rejection(run(0, { signal: controller.signal }));
      await begun(0);
      controller.abort('enough');
      expect(await running).to.equal('enough');
      expect(await pool.run('square', [2])).to.equal(4);
      gates[0] = 1;
    }),

    async 'rejects on all ranks if one cannot import the module'(world) {
      const module = world.rank === 2 ? 'missing.mjs' : TASKS;
      await expectRejection(poolOver(world, module), 'ERR_CONFIG', 'missing.mjs does not exist');
      await expectRejection(poolOver(TASKS), 'ERR_COMM', 'not a communicator');
    },

    async 'starts a worker for a lone rank'(world) {
      const alone = world.split(world.rank === 0 ? 0 : undefined);
      const square = async (pool) => expect(await pool.run('square', [3])).to.equal(9);
      if (alone) await withPool(square)(alone);
    },
  },
);
