import { expect } from 'chai';
import { node, tsmpi } from '../support/command.js';
import { demoProject, load, refused } from './support.js';

const NAME = 'coll_demo_one_label';
const yaml = (value) => `mca: { ${NAME}: ${value} }`;
const json = (value) => JSON.stringify({ mca: { [NAME]: value } });

/** Strongest first: the source, its origin, and how it sets a parameter. */
const SOURCES = [
  ['command line', '--mca', (name, value) => ({ mca: { [name]: value } })],
  [
    'environment',
    'variable TSMPI_MCA_coll',
    (name, value) => ({ env: { [`TSMPI_MCA_${name}`]: value } }),
  ],
  [
    'config',
    '/job.conf:2',
    (name, value) => ({ configs: ['job.conf'], files: { 'job.conf': `\n${name} = ${value}` } }),
  ],
  [
    'init',
    'init({ mca })',
    (name, value) => ({ init: [{ name, value, origin: 'init({ mca })' }] }),
  ],
  [
    'project',
    '/.tsmpirc.yaml',
    (name, value) => ({ files: { '.tsmpirc.yaml': `mca: { ${name}: ${value} }` } }),
  ],
  [
    'user',
    '/.tsmpi/mca-params.conf:1',
    (name, value) => ({ files: { '.tsmpi/mca-params.conf': `${name} = ${value}` } }),
  ],
  [
    'shipped',
    'default.yaml',
    (name, value) => ({ shipped: [{ name, value, origin: 'default.yaml' }] }),
  ],
];

async function loadParts(parts) {
  const files = Object.assign({}, ...parts.map((part) => part.files));
  const { init = [], shipped = [], ...request } = Object.assign({}, ...parts);
  return (await load(files, request))
    .with({ source: 'shipped', settings: shipped })
    .with({ source: 'init', settings: init });
}

describe('configuration sources', () => {
  for (const [index, [source, origin, set]] of SOURCES.entries()) {
    it(`${source} beats every weaker source`, async () => {
      const parts = SOURCES.slice(index).map(([value, , setter]) => setter(NAME, value));
      const resolved = (await loadParts(parts)).get(NAME);
      expect(resolved).to.include({ value: source, source });
      expect(resolved.origin).to.include(origin);
    });

    it(`a fault in ${source} is reported with its origin`, async () => {
      await refused(loadParts([set('coll_demo_one_lable', 'x')]), origin, `name is ${NAME}.`);
      await refused(loadParts([set('coll_demo_one_limit', '1.5x')]), origin, 'not a size');
    });
  }

  it("fall back on the component's default", async () => {
    expect((await load()).get(NAME)).to.include({ value: 'plain', origin: 'default' });
  });

  it('are checked even where a stronger one overrides them', async () => {
    const files = { '.tsmpirc.yaml': 'mca: { coll_demo_one_limit: big }' };
    await refused(load(files, { mca: { coll_demo_one_limit: '1k' } }), '"big"');
  });

  it('refuse two values on one command line', async () => {
    await refused(load({}, { mca: { [NAME]: 'a', [NAME.toUpperCase()]: 'b' } }), 'given twice');
  });

  it('report several faults at once, up to a screenful', async () => {
    const mca = Object.fromEntries(Array.from({ length: 50 }, (_, n) => [`wrong${n}`, '1']));
    const message = await refused(load({}, { mca }), '"wrong0"', '"wrong19"', 'more faults');
    expect(message.split('\n')).to.have.length(21);
  });

  describe('--config', () => {
    const files = { 'a.yaml': yaml('a'), 'b.json': json('b') };
    const cases = [
      ['prefers the first of several', { configs: ['a.yaml', 'b.json'] }, 'a'],
      ['takes names separated by commas', { configs: ['b.json, a.yaml'] }, 'b'],
      ['is also TSMPI_CONFIG', { env: { TSMPI_CONFIG: 'b.json' } }, 'b'],
      ['replaces TSMPI_CONFIG', { configs: ['default'], env: { TSMPI_CONFIG: 'b.json' } }, 'plain'],
    ];
    for (const [title, request, value] of cases) {
      it(title, async () => expect((await load(files, request)).get(NAME).value).to.equal(value));
    }

    it('names the nearest preset', async () => {
      await refused(load({}, { configs: ['defualt'] }), '--config', 'name is default.');
    });

    it('reads a file called package.yaml whole', async () => {
      const configuration = await load(
        { 'package.yaml': yaml('a') },
        { configs: ['package.yaml'] },
      );
      expect(configuration.get(NAME).value).to.equal('a');
    });
  });

  describe("the project's file", () => {
    const places = {
      'package.json': `\uFEFF{ "tsmpi": ${json('found')} }`,
      '.tsmpirc.json': json('found'),
      '.tsmpirc.yaml': yaml('found'),
      '.tsmpirc.yml': yaml('found'),
      'tsmpi.config.js': `module.exports = ${json('found')}`,
      'tsmpi.config.cjs': `module.exports = ${json('found')}`,
      'tsmpi.config.mjs': `export default ${json('found')}`,
    };
    for (const [file, content] of Object.entries(places)) {
      it(`may be ${file}, above the working directory`, async () => {
        const configuration = await load({ [file]: content, 'a/b/keep': '' }, { from: 'a/b' });
        expect(configuration.get(NAME).value).to.equal('found');
        expect(configuration.get(NAME).origin).to.include(file);
      });
    }

    it('may be TypeScript', async () => {
      const program = `const value: string = 'typed'; export default { mca: { ${NAME}: value } };`;
      const cwd = demoProject({ 'tsmpi.config.ts': program });
      const { stdout } = await tsmpi(['info', '--plugin', 'demo.mjs', '--parsable'], { cwd });
      expect(stdout).to.include(`${NAME}:value:typed\n`);
    });

    it('is the nearest one, and never one beyond package.json', async () => {
      const files = {
        '.tsmpirc.yaml': yaml('far'),
        'a/.tsmpirc.yaml': yaml('near'),
        'b/package.json': '{}',
      };
      expect((await load(files, { from: 'a' })).get(NAME).value).to.equal('near');
      expect((await load(files, { from: 'b' })).get(NAME).value).to.equal('plain');
    });

    it('is not passed over when it fails to read a file of its own', async () => {
      const files = { 'tsmpi.config.cjs': `require('fs').readFileSync(__dirname + '/absent')` };
      await refused(load(files), 'tsmpi.config.cjs', 'ENOENT');
    });
  });

  describe('in a job', () => {
    const program = (mca) => `
      import { init } from 'tsmpi';
      console.log((await init({ mca: ${JSON.stringify(mca)} })).explain('bcast', 8).component);`;
    const files = {
      '.tsmpirc.yaml': 'plugins: [./demo.mjs]\nmca: { coll_demo_two_priority: 1 }',
      'good.mjs': program({ coll_demo_two_priority: 9500 }),
      'bad.mjs': program({ coll_demo_two_priorty: 1 }),
    };

    it("init({ mca }) beats the project's file and yields to --mca, on every rank", async () => {
      const cwd = demoProject(files);
      const run = (...flags) => tsmpi(['run', '-n', '2', ...flags, 'good.mjs'], { cwd });
      expect((await run()).stdout).to.equal('demo-two\ndemo-two\n');
      expect((await run('--mca', 'coll_demo_two_priority', '5')).stdout).to.equal(
        'demo-one\ndemo-one\n',
      );
    });

    const commands = {
      'init under plain node': (cwd) => node(['bad.mjs'], { cwd }),
      'init under the launcher': (cwd) => tsmpi(['run', '-n', '2', 'bad.mjs'], { cwd }),
      '--mca': (cwd) => tsmpi(['run', '--mca', 'coll_demo_two_priorty', '1', 'good.mjs'], { cwd }),
    };
    for (const [title, run] of Object.entries(commands)) {
      it(`a misspelling in ${title} gives status 2`, async () => {
        const result = await run(demoProject(files));
        expect(result).to.include({ status: 2, stdout: '' });
        expect(result.stderr).to.include('nearest valid name is coll_demo_two_priority');
      });
    }
  });
});
