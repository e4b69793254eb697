import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { node, project, tsmpi } from '../../support/command.js';

const PROGRAM = `import { counters, init } from 'tsmpi';
const world = await init();
world.barrier();
if (world.rank === 0) console.log(counters().coll_mine_calls);
if (process.argv[2] === 'fail') throw new Error('on purpose');`;

const plugin = (fields = '') => `import { Coll, decline, defineComponent } from 'tsmpi/plugin';
export default defineComponent(Coll, {
  name: 'mine', priority: 99,
  open: ({ beneath }) => ({ barrier: () => beneath('barrier').select(0)() }), ${fields}
});`;
const TYPESCRIPT = `${plugin()}\nexport const typed: number = 1;`;

const inProject = (files) => project({ 'main.mjs': PROGRAM, ...files });
const run = (cwd, ...flags) =>
  tsmpi(['run', '-n', '2', '--timeout', '40', ...flags, 'main.mjs'], { cwd });

async function expectRefusal(running, ...parts) {
  const { status, stderr } = await running;
  expect(status, stderr).to.equal(2);
  for (const part of parts) expect(stderr).to.include(part);
}

describe('a plugin in a job', () => {
  const USE = ['--mca', 'coll', 'mine,basic'];
  const ways = {
    'TypeScript, outside any package of ES modules': [{ 'p.ts': TYPESCRIPT }, ['--plugin', './p']],
    'TypeScript, on threads': [{ 'p.mts': TYPESCRIPT }, ['--plugin', './p', '--threads']],
    'an installed package of TypeScript': [
      {
        'node_modules/@scope/p/package.json': '{ "type": "module", "exports": "./index.ts" }',
        'node_modules/@scope/p/index.ts': TYPESCRIPT,
        '.tsmpirc.yaml': 'plugins: ["@scope/p"]',
      },
      [],
    ],
    CommonJS: [
      {
        'p.cjs': plugin()
          .replace(/import (.*) from (.*);/, 'const $1 = require($2);')
          .replace('export default', 'module.exports ='),
      },
      ['--plugin', 'p.cjs'],
    ],
  };
  for (const [title, [files, flags]] of Object.entries(ways)) {
    it(`may be ${title}`, async () => {
      expect(await run(inProject(files), ...flags, ...USE)).to.include({
        status: 0,
        stdout: '1\n',
        stderr: '',
      });
    });
  }

  it('loads under plain node', async () => {
    const env = { TSMPI_PLUGINS: './p.ts', TSMPI_MCA_coll: 'mine,basic' };
    const result = await node(['main.mjs'], { cwd: inProject({ 'p.ts': TYPESCRIPT }), env });
    expect(result).to.include({ status: 0, stdout: '1\n' });
  });

  it('is refused if it finds no tsmpi', async () => {
    const cwd = inProject({ 'p.mjs': plugin() });
    rmSync(join(cwd, 'node_modules', 'tsmpi'));
    await expectRefusal(run(cwd, '--plugin', './p'), 'it cannot find tsmpi');
  });

  const faults = {
    'never settles': 'export default await new Promise(() => {});',
    'p.ts:2': 'const typed: number = 1;\nthrow new Error(`number ${typed}`);\nexport {};',
    'p.ts:6': `${plugin('open: () => fail()')}\nfunction fail() { throw new Error('no'); }`,
    'p.ts:1:': 'export default = ;',
    'offers 3 as its barrier': plugin('open: () => ({ barrier: 3 })'),
    'coll/mine is offering barrier on rank 0 but offering nothing on rank 1': plugin(
      'open: ({ comm }) => (comm.rank === 0 ? { barrier() {} } : decline("not here"))',
    ),
  };
  for (const [cause, text] of Object.entries(faults)) {
    it(`is refused with "${cause}"`, () =>
      expectRefusal(run(inProject({ 'p.ts': text }), '--plugin', './p'), cause));
  }

  it('is refused if it is the PML of some ranks only', () => {
    const text = `import { createEngine, decline, defineComponent, ENGINE_PARAMS, Pml } from 'tsmpi/plugin';
      export default defineComponent(Pml, { name: 'mine', priority: 999, params: ENGINE_PARAMS,
        open: (context) => (context.job.rank === 0 ? createEngine('mine', context, {}) : decline('no')) });`;
    return expectRefusal(
      run(inProject({ 'p.mjs': text }), '--plugin', './p'),
      'rank 0 chose the pml mine, but rank 1',
    );
  });
});

describe('a trace', () => {
  const TRACE = ['--mca', 'coll_monitoring_enable', '1', '--mca', 'coll_monitoring_trace'];

  for (const path of ['absent/trace.json', 'node_modules']) {
    it(`that cannot be ${path} stops the job`, () =>
      expectRefusal(run(inProject(), ...TRACE, path), path, 'cannot be written'));
  }

  it('is whole on threads', async () => {
    const cwd = inProject();
    await run(cwd, '--threads', ...TRACE, 't.json');
    const events = JSON.parse(readFileSync(join(cwd, 't.json'), 'utf8'));
    expect(events.filter(({ name }) => name === 'barrier').map(({ pid }) => pid)).to.have.members([
      1, 2,
    ]);
  });

  it('keeps the calls of a rank that fails', async () => {
    const cwd = inProject();
    const { status } = await tsmpi(['run', '-n', '1', ...TRACE, 't.json', 'main.mjs', 'fail'], {
      cwd,
    });
    expect(status).to.equal(1);
    expect(JSON.parse(readFileSync(join(cwd, 't.json'), 'utf8')).at(-1).name).to.equal('barrier');
  });
});
