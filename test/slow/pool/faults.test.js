import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { createPool } from 'tsmpi/pool';
import {
  expectRejection,
  gatesOf,
  isRunning,
  range,
  rejection,
  seemShort,
  TASKS,
  TEAM_TASKS,
  until,
} from '../../pool/support.js';
import { node, project, start } from '../../support/command.js';

const PRELUDE = `import { createPool, createTeam } from 'tsmpi/pool';
  const [TASKS, TEAM_TASKS] = ${JSON.stringify([TASKS, TEAM_TASKS])};`;
const callerOf = (source, files) => project({ 'main.mjs': `${PRELUDE}\n${source}`, ...files });
const runCaller = (source, files, flags = []) =>
  node([...flags, 'main.mjs'], { cwd: callerOf(source, files) });

for (const threads of [false, true]) {
  describe(`a pool of ${threads ? 'threads' : 'processes'}, whose workers fail`, () => {
    // In a program of its own, since a worker that dies so prints why.
    const ENDINGS = {
      exit: 'exited with status 7',
      uncaught: threads ? 'in a timer' : 'exited with status 1',
      memory: threads ? 'memory limit' : 'runs out of memory',
      unsettled: 'a promise that nothing is left to settle',
      ...(threads ? {} : { kill: 'was killed by SIGKILL' }),
    };
    it('rejects only the task that ended its worker, and begins each task once', async () => {
      const { status, stdout, stderr } = await runCaller(`
        const options = { workers: 2, threads: ${threads}, execArgv: ['--max-old-space-size=40'] };
        const pool = await createPool(TASKS, options), failures = [];
        const starts = pool.alloc(Int32Array, 300);
        for (const how of ${JSON.stringify(Object.keys(ENDINGS))}) {
          await pool.map('end', Array(300).fill('none'));
          starts.fill(0);
          const calls = [...starts.keys()].map((at) => pool.run('end', [at === 100 ? how : 'none', starts, at]));
          const outcomes = await Promise.allSettled(calls);
          const failed = outcomes.flatMap(({ reason }, at) => (reason ? [at, reason.code, reason.message] : []));
          failures.push({ failed, starts: [...new Set(starts)] });
        }
        console.log(JSON.stringify(failures));`);
      expect(status, stderr).to.equal(0);
      const failures = JSON.parse(stdout);
      Object.values(ENDINGS).forEach((text, at) => {
        const { failed, starts } = failures[at];
        expect([starts, failed.slice(0, 2), failed.length]).to.deep.equal([
          [1],
          [100, 'ERR_PEER_EXITED'],
          3,
        ]);
        expect(failed[2]).to.include(text).and.include('while it ran "end"');
      });
    });

    it('rejects as the import does, or says that a worker ended in it', async () => {
      const cwd = project({
        'throws.mjs': `throw Object.assign(new TypeError('at import'), { code: 'E_MINE' });`,
        'syntax.mjs': 'export function (',
        'exits.mjs': 'process.exit(0);',
        'itself.mjs': `await (await import('tsmpi/pool')).createPool(import.meta.url);`,
      });
      const create = (file) => createPool(join(cwd, file), { workers: 2, threads });
      const { stack } = await expectRejection(create('throws.mjs'), 'E_MINE', 'at import');
      expect(stack).to.include('throws.mjs:1');
      expect(await expectRejection(create('syntax.mjs'), undefined, 'syntax.mjs')).to.be.instanceOf(
        SyntaxError,
      );
      await expectRejection(create('exits.mjs'), 'ERR_PEER_EXITED', 'before it had imported');
      await expectRejection(create('itself.mjs'), 'ERR_CONFIG', 'without end');
    });

    it('gives up on a worker that always crashes', async () => {
      const module = join(project(), 'tasks.mjs');
      const counted = `(await import('node:fs')).appendFileSync('${module}.log', '.');`;
      writeFileSync(module, `${counted} export const exit = () => process.exit(1);`);
      const pool = await createPool(module, { workers: 1, threads });
      writeFileSync(module, `${counted} throw new Error('broken');`);
      const [first, ...rest] = range(5).map(() => pool.run('exit'));
      const waiting = rest.map((call) => expectRejection(call, 'ERR_PEER_EXITED', 'broken'));
      await expectRejection(first, 'ERR_PEER_EXITED', 'status 1');
      await Promise.all(waiting);
      await expectRejection(pool.map('exit', [1, 2]), 'ERR_PEER_EXITED', 'No more are started');
      await pool.close();
      expect(readFileSync(`${module}.log`, 'utf8')).to.equal('....');
    });

    it('closes although the tasks of a failed map never end, and runs exit handlers', async () => {
      const log = join(project(), 'log');
      const pool = await createPool(TASKS, { workers: 2, threads });
      const { starts, gates } = gatesOf(pool, 1);
      await rejection(pool.map('gated', [{ starts, gates }, 'wrong']));
      await pool.run('note', [log, 'ended']);
      await pool.close();
      expect(readFileSync(log, 'utf8')).to.equal('ended');
    });

    it('lets its program end without close, but not before the answers', async () => {
      const result = await runCaller(`
        const pool = await createPool(TASKS, { threads: ${threads} });
        const team = await createTeam(TEAM_TASKS, { ranks: 2, threads: ${threads} });
        console.log(...(await team.run('count')));
        setTimeout(() => pool.run('later', [400, 'late']).then(console.log), 100);`);
      expect(result).to.include({ status: 0, stdout: '1 1\nlate\n', stderr: '' });
    });
  });
}

describe('a pool', () => {
  it('settles every call while its workers are killed at any moment', async () => {
    const pool = await createPool(TASKS, { workers: 2 });
    const large = new Uint8Array(3e6).fill(1);
    for (const round of range(8)) {
      await seemShort(pool);
      const { run, starts, gates } = gatesOf(pool, 2000);
      const pid = parseInt(await pool.run('identify'));
      gates.fill(1);
      const calls = range(2000).map((index) => run(index));
      const echoes = range(10).map(() => pool.run('echo', [large]));
      const settled = Promise.allSettled([...calls, ...echoes]);
      if (round > 0) await [...calls, ...echoes][[1, 300, 1999, 2001][round % 4]];
      process.kill(pid, 'SIGKILL');
      const outcomes = await settled;
      expect(outcomes.filter(({ reason }) => reason).length).to.be.at.most(1);
      expect(
        starts.every((count, at) => count === 1 || (count === 0 && outcomes[at].reason)),
      ).to.equal(true);
      for (const { value } of outcomes.slice(2000))
        expect(Buffer.compare(value ?? large, large)).to.equal(0);
      await until(() => !isRunning(pid));
    }
    await pool.close();
  });

  it('keeps its program alive while a call waits behind abandoned tasks, or for a new team', async () => {
    const result = await runCaller(`
      const pool = await createPool(TASKS, { workers: 1 });
      await pool.map('identify', [0, 0]);
      for await (const first of pool.stream('identify', [0, 400])) break;
      console.log(await pool.run('square', [3]));
      const team = await createTeam(TEAM_TASKS, { ranks: 2 });
      const [[, , pid]] = await team.run('identify');
      process.kill(pid, 'SIGKILL');
      while ((await import('node:fs')).existsSync('/proc/' + pid)) await new Promise(setImmediate);
      await team.run('count').catch(() => {});
      console.log((await team.run('count')).length);`);
    expect(result).to.include({ status: 0, stdout: '9\n2\n', stderr: '' });
  });

  it('spares a task that comes back to life, and closes although a stream is left unread', async () => {
    const [one, other] = await Promise.all([1, 2].map(() => createPool(TASKS, { workers: 1 })));
    const unread = other.stream('echo', range(10_000));
    await unread.next();
    const [patient] = await Promise.all([one.run('end', ['patient']), one.close(), other.close()]);
    expect(patient).to.equal('done');
    await expectRejection(unread.next(), 'ERR_COMM', 'closed');
  });

  it('takes its workers along when it is killed', async () => {
    const cwd = callerOf(`
      const [pool, team] = [await createPool(TASKS, { workers: 2 }), await createTeam(TEAM_TASKS, { ranks: 2 })];
      const pids = [...(await pool.map('identify', [50, 50])), ...(await team.run('identify')).map((one) => one[2])];
      pool.run('end', ['loop']), team.run('act', ['loop', 'barrier']);
      console.log(pids.map((pid) => parseInt(pid)).join(' '));`);
    const { child, output, result } = start(process.execPath, ['main.mjs'], { cwd });
    await until(() => output.stdout.endsWith('\n'));
    const pids = [...new Set(output.stdout.trim().split(' '))];
    expect(pids.filter(isRunning)).to.have.length(4);
    child.kill('SIGKILL');
    await result;
    await until(() => !pids.some(isRunning));
  });

  it('is not woken while it is idle', async () => {
    const pool = await createPool(TASKS, { workers: 1 });
    const pid = parseInt(await pool.run('identify'));
    const switches = () => /^voluntary.*/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[0];
    const ticks = () => readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ').slice(13, 15);
    // Its start may take any time to die down, but then nothing happens.
    await until(async () => {
      const before = `${switches()} ${ticks()}`;
      await delay(1000);
      return before === `${switches()} ${ticks()}`;
    });
    await pool.close();
  });

  it('runs TypeScript and CommonJS, and from a script given on the command line', async () => {
    const cwd = project({
      'typed.ts': `enum Unit { Two = 2 }\nexport function fail(): number {\n  throw new Error(\`\${Unit.Two}\`);\n}`,
      'common.cjs': `Object.assign(module.exports, { two: 2, twice(x) { return this.two * x; } });`,
    });
    const source = `${PRELUDE}
      const [typed, common] = await Promise.all(['typed.js', 'common.cjs'].map((file) => createPool(file, { workers: 1, threads: process.argv[1] === 'threads' })));
      console.log(await common.run('twice', [2]), await typed.run('fail').catch(({ stack }) => stack));`;
    for (const mode of ['processes', 'threads']) {
      const { stdout, stderr } = await node(['--input-type=module', '-e', source, mode], { cwd });
      expect(stdout, stderr).to.match(/^4 Error: 2\n.*typed\.ts:3/);
    }
  });
});

describe("a pool's memory", () => {
  const MEASURED = `
    const pool = await createPool(TASKS, { workers: 1 });
    const measure = async () => (gc(), [process.memoryUsage().rss, await pool.run('memory')]);
    async function report(step) {
      await step(1);
      const before = await measure();
      await step(10);
      console.log(Math.max(...(await measure()).map((bytes, at) => bytes - before[at])) / 2 ** 20);
    }`;
  // Newer Nodes let the young generation grow by more than a leak would.
  const YOUNG_LIMIT = '--max-semi-space-size=4';
  const STEPS = {
    'a million tasks': `async (times) => {
      const { signal } = new AbortController();
      for (let round = 0; round < 100 * times; round++) {
        await Promise.all(Array.from({ length: 1000 }, (_, id) => pool.run('echo', [{ id }], { signal })));
      }}`,
    'a stream ten times as long': `async (times) => {
      function* rows() { for (let id = 0; id < 100_000 * times; id++) yield { id, text: 'x'.repeat(100) + id }; }
      for await (const row of pool.stream('echo', rows()));}`,
    'large and shared arrays': `async (times) => {
      for (let round = 0; round < 200 * times; round++) {
        await pool.run('echo', [[new Uint8Array(2 ** 18 + round), await pool.run('fill', [pool.alloc(Uint8Array, 2 ** 18), 1])]]);
      }}`,
  };
  for (const [name, step] of Object.entries(STEPS)) {
    it(`stays flat over ${name}`, async () => {
      const { stdout, stderr } = await runCaller(`${MEASURED} await report(${step});`, {}, [
        '--expose-gc',
        YOUNG_LIMIT,
      ]);
      expect(parseFloat(stdout), stderr).to.be.below(name.includes('arrays') ? 200 : 30);
    });
  }

  it('keeps nothing of calls that were aborted as they waited', async () => {
    const source = `
      const [pool, team] = [await createPool(TASKS, { workers: 1 }), await createTeam(TEAM_TASKS, { ranks: 1 })];
      pool.run('end', ['loop']), team.run('act', ['loop']);
      for (let round = 0; round < 400; round++) {
        const controller = new AbortController(), { signal } = controller;
        const call = (round % 2 ? pool : team).run(round % 2 ? 'echo' : 'count', [new Uint8Array(2 ** 22)], { signal });
        controller.abort();
        await call.catch(() => {});
      }
      gc(), gc(), console.log(process.memoryUsage().rss / 2 ** 20), process.exit();`;
    const { stdout, stderr } = await runCaller(source, {}, ['--expose-gc']);
    expect(parseFloat(stdout), stderr).to.be.below(400);
  });

  it('has no more descriptors or mappings after many pools', async () => {
    const { stdout, stderr } = await runCaller(
      `import { readdirSync, readFileSync } from 'node:fs';
      async function count(pools) {
        while (pools-- > 0) await (await createPool(TASKS, { workers: 2 })).close();
        gc(), await new Promise((resolve) => setTimeout(resolve, 50)), gc();
        return [readdirSync('/proc/self/fd').length, readFileSync('/proc/self/maps', 'utf8').split('memfd').length];
      }
      console.log(JSON.stringify([await count(1), await count(6)]));`,
      {},
      ['--expose-gc'],
    );
    const [before, after] = JSON.parse(stdout || stderr);
    expect(after[0]).to.equal(before[0]);
    // The last workers' may not have been collected yet.
    expect(after[1]).to.be.at.most(before[1] + 6);
  });

  it('keeps a shared array while a worker alone holds it, and then frees it', async () => {
    const cwd = callerOf(`
      const pool = await createPool(TASKS, { workers: 1 });
      const alloc = () => pool.alloc(Uint8Array, 3 * 2 ** 20);
      const attempt = async () => {
        await new Promise((resolve) => setTimeout(resolve, 20)), gc();
        try { return alloc()[0]; } catch ({ code }) { return code; }
      };
      await pool.run('keep', [alloc().fill(7)]);
      console.log(await attempt(), await pool.run('takeKept').then((array) => array.at(-1)));
      await pool.run('drop');
      console.log(await attempt());
      await pool.run('keep', [alloc()]);
      await pool.run('end', ['exit']).catch(() => {});
      await pool.run('echo');
      console.log(await attempt());`);
    const env = { TSMPI_MCA_mpi_heap_size: '4m' };
    const result = await node(['--expose-gc', 'main.mjs'], { cwd, env });
    expect(result).to.include({ stdout: 'ERR_NO_MEM 7\n0\n0\n', stderr: '' });
  });
});
