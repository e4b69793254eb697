import { expect } from 'chai';
import { loadCandidates } from '../../framework/mca/candidate.ts';
import { load, refused } from './support.js';

const plugin = (fields = '') => `
  import { Coll, defineComponent, param } from 'tsmpi/plugin';
  export default defineComponent(Coll, { name: 'mine', help: '', priority: 7, open: () => ({}), ${fields} });`;
const loadPlugin = (text) => load({ 'p.mjs': text }, { plugins: ['./p.mjs'] });

describe('plugins', () => {
  const ways = {
    'a path without an ending': [{ 'my coll.mjs': plugin() }, { plugins: ['./my coll'] }],
    'a folder': [{ 'p/index.mjs': plugin() }, { plugins: ['p'] }],
    'a package that exports for import only': [
      {
        'node_modules/p/package.json': '{ "exports": { ".": { "import": "./main.mjs" } } }',
        'node_modules/p/main.mjs': plugin(),
      },
      { plugins: ['p'] },
    ],
    TSMPI_PLUGINS: [{ 'p.mjs': plugin() }, { env: { TSMPI_PLUGINS: 'demo.mjs, p.mjs' } }],
    'a path from the file that names it': [
      { 'etc/a.yaml': 'plugins: [./p.mjs]', 'etc/p.mjs': plugin() },
      { configs: ['etc/a.yaml'] },
    ],
    'two sources at once': [
      { '.tsmpirc.yml': 'plugins: [./p]', 'p.mjs': plugin() },
      { plugins: ['p.mjs'] },
    ],
  };
  for (const [title, [files, request]] of Object.entries(ways)) {
    it(`are found by ${title}`, async () => {
      expect((await load(files, request)).get('coll_mine_priority').value).to.equal(7);
    });
  }

  it('are refused if absent', () =>
    refused(load({}, { plugins: ['./absent'] }), '--plugin', 'neither a file nor a package'));

  const faults = {
    'on purpose, at /': 'throw new Error("on purpose");',
    'not a result of defineComponent': 'export default {};',
    'exports no component': 'export default [];',
    'interface version 99': plugin('apiVersion: 99'),
    'not lower-case words': plugin('name: "My Coll"'),
    'and so does': plugin('name: "basic"'),
    'not an integer': plugin('priority: "high"'),
    'no open function': plugin('open: undefined'),
    'not a result of param.int': plugin('params: { depth: 3 }'),
    'out of range': plugin('params: { depth: param.int({ default: 0, min: 1 }) }'),
    'it is not a result of defineComponent': 'export default { framework: "coll", apiVersion: 1 };',
    'which is no operation': plugin('algorithms: { broadcast: [] }'),
  };
  for (const [cause, text] of Object.entries(faults)) {
    it(`are refused with "${cause}"`, () => refused(loadPlugin(text), 'p.mjs', cause));
  }

  it('are named when their probe throws', async () => {
    const configuration = await loadPlugin(plugin('probe() { throw new Error("on purpose"); }'));
    await refused(loadCandidates(configuration, 'coll'), 'coll/mine', 'on purpose');
  });

  const badOpens = {
    'failed: on purpose': ['Coll', 'open() { throw new Error("on purpose"); }'],
    'returned Promise': ['Coll', 'open: async () => ({})'],
    'without the method connect': ['Btl', 'open: () => ({ address: 1 })'],
    'without the method close': ['Pml', 'open: () => ({ channel() {} })'],
  };
  for (const [cause, [contract, open]] of Object.entries(badOpens)) {
    it(`are named when open has "${cause}"`, async () => {
      const framework = contract.toLowerCase();
      const configuration = await loadPlugin(plugin(open).replaceAll('Coll', contract));
      const mine = (await loadCandidates(configuration, framework)).find(
        ({ name }) => name === 'mine',
      );
      await refused((async () => mine.open({}))(), `${framework}/mine`, 'p.mjs', cause);
    });
  }

  it('are opened with their parameters, typed and under their short names', async () => {
    const text = plugin(
      'params: { depth: param.size({ default: 1 }) }, open: ({ params }) => params',
    );
    const request = { plugins: ['p.mjs'], mca: { coll: 'mine', coll_mine_depth: '2k' } };
    const [candidate] = await loadCandidates(await load({ 'p.mjs': text }, request), 'coll');
    expect(candidate.open({})).to.deep.equal({ priority: 7, depth: 2048 });
  });
});
