import assert from 'node:assert';
import { getEventListeners } from 'node:events';
import { PassThrough } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import { MpiError } from 'tsmpi';
import { createPool } from 'tsmpi/pool';
import { inheritedFlags } from '../../framework/launcher/node-flags.ts';
import {
  collect,
  expectRejection,
  gatesOf,
  range,
  rejection,
  seemShort,
  TASKS,
  until,
} from './support.js';

for (const threads of [false, true]) {
  describe(`a pool of ${threads ? 'threads' : 'processes'}`, () => {
    let pool;
    const options = { workers: 2, threads, execArgv: ['--no-warnings'], env: { POOL_TEST: 'set' } };
    before(async () => (pool = await createPool(TASKS, options)));
    after(() => pool.close());

    it('calls an export with its arguments, and awaits its result', async () => {
      const args = [1, undefined, new Map([['a', [2n]]])];
      expect(await pool.run('list', args)).to.deep.equal(args);
      expect(await pool.run('list')).to.deep.equal([]);
      expect(await pool.run('later', [1, 'late'])).to.equal('late');
      const [pid] = (await pool.run('identify')).split('.');
      expect(Number(pid) === process.pid).to.equal(threads);
    });

    it('gives its workers their flags and variables', async () => {
      const { flags, variable } = await pool.run('surroundings');
      expect([flags.includes('--no-warnings'), variable]).to.deep.equal([true, 'set']);
    });

    it('copies values of any size as the call is made', async () => {
      const lengths = fc.array(fc.oneof(fc.nat(200), fc.nat(70_000), fc.nat(3e6)), {
        maxLength: 6,
      });
      const areCopied = async (some) => {
        const valueOf = (length) => ({
          text: 'x'.repeat(length >> 3),
          bytes: Buffer.alloc(length, `${length}.`),
        });
        const calls = some.map(valueOf).flatMap((value) => {
          const both = [pool.run('echo', [value]), pool.map('echo', [value]).then(([one]) => one)];
          value.bytes.fill(0);
          return both;
        });
        for (const [at, { text, bytes }] of (await Promise.all(calls)).entries()) {
          const expected = valueOf(some[at >> 1]);
          assert.ok(text === expected.text && expected.bytes.equals(bytes));
        }
      };
      await fc.assert(fc.asyncProperty(lengths, areCopied), { seed: 1, numRuns: 15 });
    });

    it("rejects with a task's error", async () => {
      for (const name of ['fail', 'failLater']) {
        const error = await expectRejection(pool.run(name, ['wrong']), 'E_MINE');
        expect(error).to.be.instanceOf(RangeError).and.include({ message: 'wrong' });
        expect(error.stack).to.include('tasks.mjs');
        expect(error.cause.message).to.equal('beneath');
      }
    });

    it('says what it can of a result or an error that cannot be sent', async () => {
      const error = await expectRejection(
        pool.run('unsendable', ['result']),
        'ERR_BUFFER',
        'callback',
      );
      expect(error).to.be.instanceOf(MpiError);
      const { cause, status } = await expectRejection(pool.run('unsendable', ['cause']), 7, 'kept');
      expect([cause, status]).to.deep.equal(['[Function: sleep]', 404]);
      expect((await expectRejection(pool.run('unsendable', ['old']), 8)).name).to.equal('Old');
      await expectRejection(pool.run('unsendable', ['function']), undefined, 'was thrown');
      expect(await rejection(pool.run('unsendable', ['text']))).to.equal('text');
    });

    it('rejects a wrong call, and names the fault', async () => {
      const { stack } = await expectRejection(pool.run('sqare', [1]), 'ERR_ARG', 'name is square');
      expect(stack).to.include('pool.test.js');
      await expectRejection(pool.run('notAFunction'), 'ERR_ARG', 'not a function');
      await expectRejection(pool.run('square', 1), 'ERR_ARG', 'not an array of arguments');
      await expectRejection(pool.run('echo', [() => {}]), 'ERR_BUFFER');
      await expectRejection(pool.run('echo', [], { singal: 1 }), 'ERR_ARG', 'name is signal');
      await expectRejection(pool.map('echo', 5), 'ERR_ARG', 'not an iterable');
      await expectRejection(pool.stream('echo', null).next(), 'ERR_ARG', 'not an iterable');
      await expectRejection(pool.stream('ecko', []).next(), 'ERR_ARG', 'name is echo');
    });

    it('maps any iterable in order, and reports its progress', async () => {
      const reports = [];
      const onProgress = (...report) => reports.push(report);
      const squares = await pool.map('square', new Set(range(5000)), { onProgress });
      expect(squares).to.deep.equal(range(5000).map((number) => number * number));
      expect(reports.at(-1)).to.deep.equal([5000, 5000]);
      expect(reports).to.deep.equal(reports.toSorted(([a], [b]) => a - b));
      expect(await pool.map('square', [])).to.deep.equal([]);
    });

    it('ends a map at its first failure', async () => {
      await expectRejection(pool.map('failOn3', range(1000)), 'E_MINE', 'three');
      const onProgress = () => assert.fail('mine');
      await expectRejection(pool.map('echo', [1], { onProgress }), 'ERR_ASSERTION', 'mine');
      const starts = pool.alloc(Int32Array, 1);
      await expectRejection(pool.map('gated', [{ starts }, Symbol()]), 'ERR_BUFFER');
      await pool.map('identify', [5, 5]);
      expect(starts[0]).to.equal(0);
    });

    it('moves tasks that wait behind a long one to the other worker', async () => {
      await seemShort(pool);
      const { run, starts, gates } = gatesOf(pool, 200);
      gates.fill(1, 1);
      const [long, ...rest] = range(200).map((index) => run(index));
      await Promise.all(rest);
      gates[0] = 1;
      await long;
      expect([...new Set(starts)]).to.deep.equal([1]);
    });

    it('streams in order or as results come, while its source is slow', async () => {
      const { starts, gates } = gatesOf(pool, 2);
      gates[1] = 1;
      const items = [0, 1].map((index) => ({ starts, gates, index }));
      const unordered = pool.stream('gated', items, { ordered: false });
      const second = (await unordered.next()).value;
      gates[0] = 1;
      expect(await collect(unordered))
        .to.have.length(1)
        .and.not.include(second);

      let taken = 0;
      const oneByOne = async function* () {
        for (const number of range(3)) yield await until(() => taken === number).then(() => number);
      };
      for await (const number of pool.stream('echo', oneByOne())) expect(number).to.equal(taken++);
      expect(await collect(pool.stream('echo', range(3000)))).to.deep.equal(range(3000));
    });

    it('takes few items ahead of a slow reader, and ends the source when that leaves', async () => {
      let [made, hasEnded] = [0, false];
      const endless = function* () {
        try {
          for (;;) yield made++;
        } finally {
          hasEnded = true;
        }
      };
      for await (const number of pool.stream('echo', endless())) {
        if (number < 2000) continue;
        await delay(30);
        break;
      }
      expect(made).to.be.within(2001, 2600);
      await until(() => hasEnded);
    });

    it('takes fewer items ahead if their results are large, and ends a source that waits', async () => {
      let made = 0;
      const lengths = function* () {
        for (; ; made++) yield 2 ** 22;
      };
      const results = pool.stream('bytes', lengths());
      for (let taken = 0; taken < 20; taken++) await results.next();
      await results.return();
      expect(made).to.be.below(20 + 12);

      const source = new PassThrough({ objectMode: true });
      source.write(1);
      for await (const one of pool.stream('echo', source)) if (one === 1) break;
      expect(source.destroyed).to.equal(true);
    });

    it('gives the results before a failure of a task or of the source', async () => {
      const broken = function* () {
        yield* range(3);
        assert.fail('of the source');
      };
      for (const [items, code] of [
        [range(100), 'E_MINE'],
        [broken(), 'ERR_ASSERTION'],
      ]) {
        const seen = [];
        const read = async () => {
          for await (const number of pool.stream('failOn3', items)) seen.push(number);
        };
        await expectRejection(read(), code);
        expect(seen).to.deep.equal([0, 1, 2]);
      }
    });

    it('shares an array from alloc, and its views, both ways', async () => {
      const array = pool.alloc(Float64Array, 5000);
      const part = await pool.run('fill', [array.subarray(10, 20), 3]);
      expect([array[9], array[10], array[19], array[20]]).to.deep.equal([0, 3, 3, 0]);
      expect(part.buffer).to.equal(array.buffer);
      expect([part.byteOffset, part.length]).to.deep.equal([80, 10]);
      const { deep } = await pool.run('echo', [{ deep: [Buffer.from(array.buffer, 8, 8)] }]);
      expect(deep[0].buffer).to.equal(array.buffer);
      expect(() => pool.alloc(Float64Array, -1)).to.throw('not a whole number');
    });

    it('drops an aborted task that has not begun, and stops no worker', async () => {
      await seemShort(pool);
      const { run, begun, starts, gates } = gatesOf(pool, 40);
      const running = [run(0), run(1)];
      await Promise.all([begun(0), begun(1)]);
      const controller = new AbortController();
      const { signal } = controller;
      const waiting = range(40)
        .slice(2)
        .map((index) => rejection(run(index, { signal })));
      controller.abort('enough');
      expect([...new Set(await Promise.all(waiting))]).to.deep.equal(['enough']);
      expect(await rejection(run(2, { signal }))).to.equal('enough');
      gates.fill(1);
      const workers = await Promise.all(running);
      expect(workers).to.include(await pool.run('identify'));
      expect(starts.reduce((sum, count) => sum + count)).to.equal(2);
    });

    it('stops an aborted task that never ends, and replaces its worker', async () => {
      const { run, begun, starts, gates } = gatesOf(pool, 3);
      const controller = new AbortController();
      const endless = rejection(pool.run('end', ['loop', starts], { signal: controller.signal }));
      await begun(0);
      controller.abort();
      expect((await endless).name).to.equal('AbortError');
      const both = [run(1), run(2)];
      await Promise.all([begun(1), begun(2)]);
      gates.fill(1);
      expect(new Set(await Promise.all(both)).size).to.equal(2);
    });

    it('heeds a signal from before the first item until the last task of a failed map', async () => {
      const { starts, gates } = gatesOf(pool, 2);
      const [early, late] = [new AbortController(), new AbortController()];
      const items = function* () {
        yield early.abort('early');
      };
      expect(await rejection(pool.map('echo', items(), { signal: early.signal }))).to.equal(
        'early',
      );
      // The second item fails only once the first has begun.
      const both = [
        { starts, gates },
        { starts, gates: starts, fails: true, index: 1, gate: 0 },
      ];
      await expectRejection(pool.map('gated', both, { signal: late.signal }), 'E_MINE');
      late.abort();
      await until(async () => new Set(await pool.map('identify', [10, 10])).size === 2);
      expect(getEventListeners(late.signal, 'abort')).to.deep.equal([]);
    });

    it('finishes what it has accepted as it closes, and refuses more', async () => {
      const accepted = [pool.run('later', [30, 1]), pool.map('square', range(500))];
      accepted.push(collect(pool.stream('square', range(2000))));
      const closing = pool[Symbol.asyncDispose]();
      await expectRejection(pool.run('echo'), 'ERR_COMM', 'this pool has been closed');
      await closing;
      const [one, mapped, streamed] = await Promise.all(accepted);
      expect([one, mapped.length, streamed.length]).to.deep.equal([1, 500, 2000]);
    });
  });
}

describe('createPool', () => {
  it('refuses calls beyond maxQueue, until there is room', async () => {
    const pool = await createPool(TASKS, { workers: 1, maxQueue: 2 });
    const accepted = range(3).map((index) => pool.run('later', [5, index]));
    await expectRejection(pool.run('echo'), 'ERR_NO_MEM', 'maxQueue is 2');
    await expectRejection(pool.map('echo', [1]), 'ERR_NO_MEM');
    expect(await Promise.all(accepted)).to.deep.equal([0, 1, 2]);
    expect(await pool.map('echo', range(10))).to.deep.equal(range(10));
    await pool.close();
  });

  it('names a wrong option or module', async () => {
    const refused = (text, ...args) => expectRejection(createPool(...args), 'ERR_CONFIG', text);
    await refused('workers is 0', TASKS, { workers: 0 });
    await refused('maxQueue is -1', TASKS, { maxQueue: -1 });
    await refused('name is workers', TASKS, { worker: 1 });
    await refused('not an options object', TASKS, 2);
    await refused('does not exist', new URL('./none.js', import.meta.url));
    await refused('not the path or URL', { echo() {} });
  });

  it("passes on Node's flags, but for those that say what to run", () => {
    const kept = ['--import', 'tsx', '--max-old-space-size=90'];
    const others = [['-e', '-1'], ['--test-reporter', 'tap'], ['--input-type=module'], ['--test']];
    for (const flags of others) {
      expect(inheritedFlags([...flags, ...kept, ...flags])).to.deep.equal(kept);
    }
  });
});
