import { cpSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { TASKS } from '../pool/support.js';
import { node, project, ROOT } from '../support/command.js';

const PROGRAM = `
  import assert from 'node:assert/strict';
  import { alloc, counters, init } from 'tsmpi';
  import { Gravel } from 'tsmpi/gravel';
  const world = await init({ mca: { mpi_adopt_after: 1 } });
  const [mine, total] = [alloc(Float64Array, 1e5).fill(world.rank), alloc(Float64Array, 1e5)];
  world.allreduce(mine, total);
  assert.ok(total.every((sum) => sum === 3));
  assert.equal(counters().memory_adoptions, undefined);
  assert.throws(() => alloc(Float64Array, 2 ** 40), { code: 'ERR_NO_MEM' });
  assert.throws(() => world.allocShared(Float64Array, 2 ** 40), { code: 'ERR_NO_MEM' });
  const gravel = Gravel.open(world);
  assert.throws(() => gravel.register(mine), { code: 'ERR_CONFIG', message: /C\\+\\+ compiler/ });
  const shared = world.allocShared(Int32Array, 3);
  shared[world.rank] = 1 + world.rank;
  world.barrier();
  console.log(shared.join());
`;

describe('without the second addon', () => {
  let options;
  before(() => {
    const cwd = project({ 'program.mjs': PROGRAM });
    rmSync(join(cwd, 'node_modules'), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
    for (const name of ['package.json', 'dist', 'configs', 'framework', 'scripts']) {
      cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
    }
    const binaries = join(cwd, 'dist', 'native');
    for (const name of readdirSync(binaries)) if (/^pins/.test(name)) rmSync(join(binaries, name));
    options = { cwd, env: { CXX: 'false', XDG_CACHE_HOME: join(cwd, 'cache') }, timeout: 300_000 };
  });

  for (const flags of [[], ['--threads']]) {
    it(`alloc and allocShared work, and Gravel says why not, on ${flags.length > 0 ? 'threads' : 'processes'}`, async () => {
      const args = ['dist/cli.js', 'run', '-n', '3', ...flags, 'program.mjs'];
      const { status, stdout, stderr } = await node(args, options);
      expect({ status, stdout }, stderr).to.deep.equal({ status: 0, stdout: '1,2,3\n'.repeat(3) });
    });
  }

  it('a pool copies and shares arrays, and reuses the memory of dropped ones', async () => {
    const source = `
      const pool = await (await import('tsmpi/pool')).createPool('${TASKS}', { workers: 1 });
      const shared = pool.alloc(Uint8Array, 5);
      await pool.run('fill', [shared, 3]);
      console.log(shared[4], (await pool.run('fill', [new Uint8Array(3e6), 4])).at(-1));
      for (let round = 0; round < 3; round++) {
        (() => void pool.alloc(Uint8Array, 3e6).fill(1))();
        for (const pause of [10, 10, 10]) await new Promise((go) => setTimeout(go, pause)).then(() => gc());
      }
      console.log(pool.alloc(Uint8Array, 3e6).includes(1));`;
    const env = { ...options.env, TSMPI_MCA_mpi_heap_size: '4m' };
    const result = await node(['--expose-gc', '--input-type=module', '-e', source], {
      ...options,
      env,
    });
    expect(result.stdout).to.equal('3 4\nfalse\n');
    expect(result.stderr).to.match(/^tsmpi: large arrays take a slower path.*C\+\+ compiler.*\n$/);
  });

  it('random programs get the right answers', async () => {
    const args = ['--import', 'tsx', 'scripts/stress/main.ts', '--minutes', '0.1', '--seed', '3'];
    const { status, stdout, stderr } = await node(args, options);
    expect(status, stdout + stderr).to.equal(0);
  });
});
