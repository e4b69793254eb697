import { join } from 'node:path';
import { expect } from 'chai';
import { PORTABLE, run, runRanks } from '../launcher/support.js';
import { CLI, node, project, start, tsmpi } from '../support/command.js';
import { conformance } from '../support/conformance.js';

const NOTICE = /^tsmpi: using the portable mode.*flags forbid native addons.*\n$/;
const FILES = {
  'ranks.mjs': `
    import { init } from 'tsmpi';
    const world = await init();
    const shared = world.allocShared(Float64Array, 1e5);
    const window = world.window(new Int32Array(1));
    world.allreduce(new Float64Array(1e5).fill(world.rank), world.rank === 0 ? shared : new Float64Array(1e5));
    await world.ibarrier();
    window.free();
    if (world.rank === 2) console.log(shared.at(-1), world.values.allreduce(1));
    else world.values.allreduce(1);`,
  'tasks.mjs': `
    export const fill = (array) => void array.fill(7);
    export const size = async () => (await (await import('tsmpi')).init()).values.allreduce(1);`,
  'caller.mjs': `
    import { createPool, createTeam } from 'tsmpi/pool';
    const tasks = new URL('./tasks.mjs', import.meta.url);
    const [pool, team] = [await createPool(tasks), await createTeam(tasks, { ranks: 3 })];
    const array = pool.alloc(Uint8Array, 9);
    await pool.run('fill', [array]);
    console.log(array[8], await team.run('size'));`,
};
const PROGRAMS = [
  ['a job', [CLI, 'run', '-n', '3', 'ranks.mjs'], '3 3\n'],
  ['a pool and a team', ['caller.mjs'], '7 [ 3, 3, 3 ]\n'],
];

describe('the portable mode', () => {
  const cwd = project(FILES);

  for (const [title, args, stdout] of PROGRAMS) {
    it(`is chosen for ${title} under --no-addons, with one notice`, async () => {
      const result = await node(['--no-addons', ...args], { cwd });
      expect(result).to.include({ status: 0, stdout });
      expect(result.stderr).to.match(NOTICE);
    });

    it(`runs ${title} without /proc and /sys, and with no notice if it is asked for`, async function () {
      if (process.getuid() !== 0) this.skip();
      const hiding = 'mount -t tmpfs none /proc && mount -t tmpfs none /sys && exec "$@"';
      const command = [
        '--mount',
        'sh',
        '-c',
        hiding,
        'sh',
        process.execPath,
        '--no-addons',
        ...args,
      ];
      const env = { TSMPI_MCA_mpi_portable: 'true' };
      const result = await start('unshare', command, { cwd, env }).result;
      expect(result).to.include({ status: 0, stdout, stderr: '' });
    });
  }

  it("passes the tests of pools' and teams' threads", async () => {
    const files = ['pool/pool', 'pool/team'].map((name) => join('test', `${name}.test.js`));
    const args = ['node_modules/mocha/bin/mocha.js', '--grep', 'of threads', ...files];
    const env = { TSMPI_MCA_mpi_portable: 'true' };
    const { status, stdout } = await node(args, { env, timeout: 300_000 });
    expect(status, stdout).to.equal(0);
    expect(stdout).to.include('a pool of threads').and.include('a team of threads');
  });

  it('says why a component that is asked for cannot run', async () => {
    const { status, stderr } = await runRanks([...PORTABLE, '--mca', 'btl', 'self,sm,cma'], '')
      .result;
    expect(status).to.equal(2);
    expect(stderr).to.include('cma cannot run: the portable mode has no native addon for copies');
  });

  it('is named by tsmpi info', async () => {
    const { stdout } = await tsmpi(['info', ...PORTABLE]);
    expect(stdout).to.match(/Native addons +NO +the portable mode is in use/);
  });

  it('is refused to ranks that another launcher starts', async () => {
    const args = ['-hosts', '127.0.0.1', '-n', '2', process.execPath, '--no-addons', 'ranks.mjs'];
    const { status, stderr } = await start('mpirun.mpich', args, { cwd }).result;
    expect(status).not.to.equal(0);
    expect(stderr).to.include('pmi: the portable mode has no native addon');
  });

  it('is refused to ranks that have been started as processes', async () => {
    const source = `await (await import('tsmpi')).init({ mca: { mpi_portable: true } });`;
    const { status, stderr } = await run(['-n', '2', 'main.mjs'], { 'main.mjs': source }).result;
    expect(status).to.equal(2);
    expect(stderr).to.include('use tsmpi run --config portable');
  });
});

// The components that need no addon are the same there.
for (const pml of ['ob1', 'near-optimal', 'profile-guided']) {
  conformance('pml', `portable ${pml}`, { component: pml, mca: { mpi_portable: true, pml } });
}
for (const coll of ['sm', 'release-gather', 'yhccl', 'cla']) {
  conformance('coll', `portable ${coll}`, {
    component: coll,
    mca: { mpi_portable: true, coll: `${coll},nbc,basic` },
  });
}
