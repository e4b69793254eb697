import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { CLI, node, project, ROOT, start, tsmpi } from '../../support/command.js';

const TEST_FILE = `import { conformance } from 'tsmpi/testing';
conformance('coll', 'it', {
  ranks: 3, component: 'dropped-tail', operations: ['bcast'],
  plugins: ['./broken.mjs'], mca: { coll: 'dropped-tail,basic', coll_dropped_tail_priority: 99 },
});`;
const IDLE = `import { Coll, decline, defineComponent } from 'tsmpi/plugin';
const component = (name, fields) => defineComponent(Coll, { name, priority: 1, ...fields });
export default [
  component('idle', { open: () => ({ barrier: { algorithms: {}, choose: () => decline('never') } }) }),
  component('misspelt', { open: () => ({ allReduce() {} }) }),
  component('absent', { probe: () => decline('no such device'), open: () => ({}) }),
];`;

describe('tsmpi verify', () => {
  const cwd = project({
    'broken.mjs': readFileSync(new URL('broken.mjs', import.meta.url)),
    'idle.mjs': IDLE,
    'a.test.mjs': TEST_FILE,
  });
  const options = { cwd, timeout: 300_000 };
  const verify = (...args) => tsmpi(['verify', ...args], options);

  async function failureOf(name, ...flags) {
    const { status, stdout, stderr } = await verify(name, '--plugin', './broken.mjs', ...flags);
    expect(status, stdout + stderr).to.equal(1);
    return stdout;
  }

  async function repeat(report) {
    const [, args] = /To repeat it: npx tsmpi (.*)/.exec(report);
    const { status, stdout } = await start(
      'sh',
      ['-c', `"$0" "$1" ${args}`, process.execPath, CLI],
      options,
    ).result;
    expect(status, stdout).to.equal(1);
    return stdout;
  }

  it('finds a dropped tail at its shortest, and its command repeats that', async () => {
    const report = await failureOf('dropped-tail');
    expect(report).to.include('Smallest failing case: 2 ranks, 31 of').and.include('element 16 is');
    expect(await repeat(report)).to.include('Failing case: 2 ranks, 31 of');
  });

  it('finds swapped operands on the fewest ranks that show them', async () => {
    expect(await failureOf('swapped-operands', '-n', '4'))
      .to.include('FAILED  scan keeps rank order')
      .and.include('Smallest failing case: 3 ranks, 4 of Int32Array');
  });

  it('finds a missing wait for a send', async () => {
    expect(await failureOf('missing-wait', '-n', '3')).to.include('FAILED  scatter');
  });

  it('finds a missing wait for a receive', async () => {
    expect(await failureOf('unawaited-receive', '-n', '3')).to.include(
      'Smallest failing case: 2 ranks',
    );
  });

  it('finds reordered fragments', async () => {
    expect(await failureOf('reordered-fragments')).to.match(/FAILED {2}(delivers|fills|keeps)/);
  });

  it('shows where each rank waits in a deadlock', async () => {
    expect(await failureOf('head-to-head', '-n', '2'))
      .to.include('Smallest failing case: 2 ranks, 9001 of')
      .and.match(/ERR_DEADLOCK[^]*\n +0 +alltoall +1 .*\n +1 +alltoall +0 /);
  });

  it('shows where each rank is in a hang', async () => {
    expect(await failureOf('stuck', '-n', '2', '--timeout', '8', '--case', 'alltoall transposes'))
      .to.include('Failing case: 2 ranks, 31 of')
      .and.match(/It hangs[^]*\n +0 +\(running\)\n +1 +alltoall +0 /);
  });

  it('gives mocha the same report', async () => {
    const mocha = join(ROOT, 'node_modules', 'mocha', 'bin', 'mocha.js');
    const { status, stdout } = await node([mocha, 'a.test.mjs'], options);
    expect(status).not.to.equal(0);
    expect(stdout).to.include('Smallest failing case: 2 ranks, 31 of');
    expect(await repeat(stdout)).to.include('Failing case: 2 ranks, 31 of');
  });

  it('fails a component that leaves all the work to others', async () => {
    const { status, stdout } = await verify('coll/idle', '--plugin', './idle.mjs', '-n', '2');
    expect(status).to.equal(1);
    expect(stdout).to.include('FAILED  idle did the work');
  });

  it('passes both monitoring wrappers', async () => {
    const quiet = ['pml', 'coll'].flatMap((name) => ['--mca', `${name}_monitoring_report`, 'no']);
    const { status, stdout } = await verify('monitoring', '-n', '2', ...quiet);
    expect(status, stdout).to.equal(0);
    expect(stdout).to.include('pml/monitoring conforms').and.include('coll/monitoring conforms');
  });

  const faults = [
    [['coll/basci'], 'name is coll/basic.'],
    [['./nothing'], 'not a file, a package or a component'],
    [['boot/singleton'], 'has no suite'],
    [['btl/sm', '-n', '1'], 'takes 2 to'],
    [['btl/sm', '--op', 'bcast'], 'has none'],
    [['basic', '--op', 'bcats'], 'name is bcast.'],
    [['basic', '--case', 'bcast copies from any rot'], 'bcast copies from any root'],
    [['misspelt', '--plugin', './idle.mjs'], 'offers no collective'],
    [['absent', '--plugin', './idle.mjs'], 'no such device'],
  ];
  for (const [args, cause] of faults) {
    it(`refuses ${args.join(' ')}`, async () => {
      const { status, stderr } = await verify(...args);
      expect(status, stderr).to.equal(2);
      expect(stderr)
        .to.include(cause)
        .and.not.match(/^\s+at /m);
    });
  }
});
