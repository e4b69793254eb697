import { expect } from 'chai';
import { CLI, project, start } from '../../support/command.js';
import {
  childrenOf,
  inEveryMode,
  isGone,
  PORTABLE,
  run,
  runRanks,
  until,
} from '../../launcher/support.js';

const FOR_EVER = { 'main.mjs': 'console.log(process.pid); for (;;);' };

inEveryMode('the end of a job', (mode) => {
  const FAILURES = {
    'exits with a status': ['process.exit(7)', 7, 'rank 1 exited with status 7'],
    throws: ['throw new Error("bo" + "om")', 1, 'boom', 'rank 1 exited with status 1'],
    rejects: ['Promise.reject(new Error("bo" + "om"))', 1, 'boom', 'rank 1 exited'],
    aborts: ['world.abort(9)', 9, 'rank 1 called abort(9)'],
    'is killed': [
      'process.kill(process.pid, "SIGKILL")',
      137,
      `${mode.length > 0 ? "the ranks' process" : 'rank 1'} was killed by SIGKILL`,
    ],
  };
  for (const [name, [action, expected, ...texts]] of Object.entries(FAILURES)) {
    it(`comes when a rank ${name} while another waits`, async () => {
      const source = `if (world.rank === 1) ${action}; else world.barrier();`;
      const { status, stderr } = await runRanks(mode, source).result;
      expect(status, stderr).to.equal(expected);
      for (const text of texts) expect(stderr.split(text), stderr).to.have.length(2);
    });
  }

  it('leaves the others running when a rank calls process.exit(0)', async () => {
    const source = `
      if (world.rank === 1) { world.values.send('last words', 0); process.exit(0); }
      console.log(world.values.recv(1));
      try { world.values.recv(1); } catch (error) { console.log(error.code); }`;
    const result = await runRanks(mode, source).result;
    expect(result).to.include({ status: 0, stdout: 'last words\nERR_PEER_EXITED\n', stderr: '' });
  });

  it('names a rank that never calls init', async () => {
    const program = `import { init } from 'tsmpi';
      if (process.env.TSMPI_COMM_WORLD_RANK === '0') await init();`;
    const job = run([...mode, '-n', '2', 'main.mjs'], { 'main.mjs': program });
    const { status, stderr } = await job.result;
    expect(status).to.equal(1);
    expect(stderr).to.include('rank 1 ended without completing init()');
  });

  it('gives 2 and one plain message for a bad parameter in init', async () => {
    const program = `import { init } from 'tsmpi'; await init({ mca: { btll: 'self' } });`;
    const job = run([...mode, '-n', '2', 'main.mjs'], { 'main.mjs': program });
    const { status, stderr } = await job.result;
    expect(status).to.equal(2);
    expect(stderr).to.match(/^tsmpi: "btll" is not a parameter.*\ntsmpi: rank \d exited.*\n$/);
  });

  it('gives 110 at the time limit, even if a rank ignores SIGTERM', async () => {
    const files = { 'main.mjs': `process.on('SIGTERM', () => {}); for (;;);` };
    const job = run([...mode, '-n', '1', '--timeout', '0.3', '--grace', '0.1', 'main.mjs'], files);
    const { status, stderr } = await job.result;
    expect(status).to.equal(110);
    expect(stderr).to.include('time limit of 0.3 s');
  });

  it('takes along what a rank has started', async function () {
    // That takes a process group.
    if (mode === PORTABLE) this.skip();
    const program = `const child = require('node:child_process').spawn('sleep', ['60']);
      console.log(child.pid); process.exit(0);`;
    const job = run([...mode, '-n', '1', 'main.cjs'], { 'main.cjs': program });
    const { status, stdout } = await job.result;
    expect(status).to.equal(0);
    expect(stdout).to.match(/^\d+\n$/);
    await until(() => isGone(stdout.trim()));
  });

  it('says why when the descriptors run out', async () => {
    const command = [process.execPath, CLI, 'run', ...mode, '-n', '64', 'main.mjs'];
    const limited = ['-c', 'ulimit -n 64 && exec "$@"', 'sh', ...command];
    const { status, stderr } = await start('sh', limited, { cwd: project(FOR_EVER) }).result;
    expect(status).to.equal(1);
    expect(stderr).to.match(/^tsmpi: rank \d+ could not start: too many open files/m);
  });

  for (const [signal, status] of Object.entries({ SIGINT: 130, SIGTERM: 143, SIGKILL: null })) {
    for (const moment of ['during start-up', 'while the ranks run']) {
      it(`leaves no rank after ${signal} ${moment}`, async () => {
        const { child, output, result } = run([...mode, '-n', '2', 'main.mjs'], FOR_EVER);
        if (moment === 'during start-up') await until(() => childrenOf(child.pid).length > 0);
        else await until(() => output.stdout.split('\n').length === 3);
        const ranks = childrenOf(child.pid);
        child.kill(signal);
        expect(await result).to.include({ status });
        await until(() => ranks.every(isGone));
      });
    }
  }
});

describe('bad usage of tsmpi run', () => {
  const CASES = {
    'absent.js': 'does not exist',
    '.': 'is not a file',
    '-n 1025 main.mjs': 'from 1 to 1024',
    '--timeout soon main.mjs': 'not a positive number',
    '--mca btll self main.mjs': 'btll',
    '-x =1 main.mjs': 'VAR or VAR=VALUE',
  };
  for (const [words, text] of Object.entries(CASES)) {
    it(`gives 2 and starts no rank for ${words}`, async () => {
      const result = await run(words.split(' '), { 'main.mjs': 'console.log(1)' }).result;
      expect(result).to.include({ status: 2, stdout: '' });
      expect(result.stderr).to.include(text);
    });
  }
});
