// What users of a release have written or stored. The files beside this one are only ever added to.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { project, tsmpi } from '../../support/command.js';
import { publicNames } from './names.js';

const stored = (name) => fileURLToPath(new URL(name, import.meta.url));
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

async function outputOf(args, cwd) {
  const { status, stdout, stderr } = await tsmpi(args, { cwd });
  expect(status, stderr).to.equal(0);
  return stdout;
}

describe('what a release has promised', () => {
  it('keeps every export, flag, parameter and preset', async () => {
    const current = await publicNames();
    const lost = Object.entries(readJson(stored('names.json'))).flatMap(([group, names]) =>
      names.filter((name) => !current[group]?.includes(name)).map((name) => `${group}: ${name}`),
    );
    expect(lost).to.deep.equal([]);
  });

  it('obeys a tuned configuration of version 1', async () => {
    const program = `
      import { init } from 'tsmpi';
      const world = await init();
      const chosen = [1 << 15, 1 << 18, 1 << 21].map((bytes) => world.explain('bcast', bytes));
      if (world.rank === 0) console.log(...chosen.map(({ component }) => component));`;
    const cwd = project({ 'main.mjs': program });
    const config = ['--config', stored('tuned-1.yaml')];
    expect(await outputOf(['run', '-n', 2, ...config, 'main.mjs'], cwd)).to.equal(
      'mic yhccl numa\n',
    );
    expect(await outputOf(['info', ...config, '--parsable', '--all'], cwd)).to.match(
      /btl_sm_eager_limit.*65536/,
    );
  });

  it('opens a benchmark result of version 1 whole', async () => {
    const cwd = project();
    await outputOf(['bench', 'report', stored('bench-1.json'), '--output', 'again'], cwd);
    const rows = readFileSync(join(cwd, 'again.csv'), 'utf8');
    expect(rows).to.equal(readFileSync(stored('bench-1.csv'), 'utf8'));
  });

  it('opens a calibration of version 1 whole', async () => {
    const shown = JSON.parse(await outputOf(['model', '--load', stored('model-1.json'), '--json']));
    expect(shown).to.deep.include(readJson(stored('model-1.json')));
  });
});

describe('what release 0.2.0 has promised', () => {
  it('keeps every export, flag, parameter and preset', async () => {
    const current = await publicNames();
    for (const [group, names] of Object.entries(readJson(stored('names-0.2.0.json')))) {
      expect(current[group], group).to.include.members(names);
    }
  });

  it("opens the result of a paper's experiment whole", async () => {
    const [cwd, file] = [project(), stored('bench-0.2.0.json')];
    const report = await outputOf(['bench', 'report', file, '--output', 'again'], cwd);
    expect(report).to.include(readJson(file).paper.citation);
    const rows = readFileSync(join(cwd, 'again.csv'), 'utf8');
    expect(rows).to.equal(readFileSync(stored('bench-0.2.0.csv'), 'utf8'));
  });

  it('opens a calibration whole, and obeys the costs that were written from it', async () => {
    const file = stored('model-0.2.0.json');
    expect(JSON.parse(await outputOf(['model', '--load', file, '--json']))).to.deep.include(
      readJson(file),
    );
    const costs = stored('costs-0.2.0.yaml');
    const [, nanoseconds] = /coll_cla_remote_ns: (.*)/.exec(readFileSync(costs, 'utf8'));
    const shown = await outputOf(['info', '--config', costs, '--parsable', '--all']);
    expect(shown).to.include(`coll_cla_remote_ns:value:${nanoseconds}\n`);
  });
});
