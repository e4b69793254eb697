import { expect } from 'chai';
import { collSelection } from '../../framework/cli/info/coll-selection.ts';
import { loadCandidates } from '../../framework/mca/candidate.ts';
import { load, loadFile, ownRules, refused } from './support.js';

async function demosAllowed(mca) {
  const candidates = await loadCandidates(await load({}, { mca }), 'coll');
  return candidates.map(({ name }) => name).filter((name) => name.startsWith('demo-'));
}

const withRules = (...rules) => loadFile('a.yaml', `rules: [${rules.join(', ')}]`);

async function bcastRanges(configuration, ranks) {
  return (await collSelection(configuration, ranks))
    .filter(({ operation }) => operation === 'bcast')
    .map(({ minBytes, component, algorithm }) => `${minBytes} ${component} ${algorithm}`);
}

describe('lists and priorities', () => {
  const cases = [
    [{ coll: '' }, ['demo-one', 'demo-two']],
    [{ coll: 'demo-two' }, ['demo-two']],
    [{ coll: 'DEMO_TWO, demo-one,' }, ['demo-one', 'demo-two']],
    [{ coll: '^demo-one' }, ['demo-two']],
    [{ coll: '^ demo-one, demo-two' }, []],
    [{ coll: ['^demo-one', '^demo-two'] }, []],
    [{ coll_demo_two_priority: 9003 }, ['demo-two', 'demo-one']],
    [{ coll_demo_two_priority: 9002 }, ['demo-one', 'demo-two']],
    [{ coll_demo_one_priority: 0 }, ['demo-two', 'demo-one']],
    [{ coll_demo_one_priority: -1 }, ['demo-two']],
  ];
  for (const [mca, names] of cases) {
    it(`${JSON.stringify(mca)} leaves [${names}]`, async () => {
      expect(await demosAllowed(mca)).to.deep.equal(names);
    });
  }

  it('a stronger list replaces a weaker one', async () => {
    const request = { mca: { coll: '^demo-two' }, env: { TSMPI_MCA_coll: '^demo-one' } };
    const names = (await loadCandidates(await load({}, request), 'coll')).map(({ name }) => name);
    expect(names).to.include('demo-one').and.not.include('demo-two');
  });

  it('a list may not both allow and remove', () =>
    refused(load({}, { mca: { coll: 'demo-one,^demo-two' } }), 'both allows and removes'));

  it('a misspelt component gets the nearest name', () =>
    refused(load({}, { mca: { coll: '^demo-tow' } }), '--mca', 'name is demo-two.'));
});

describe('rules', () => {
  it('apply in order, within inclusive bounds, before priorities', async () => {
    const configuration = await withRules(
      '{ op: bcast, minBytes: 100, maxBytes: 200, minRanks: 3, maxRanks: 4, use: demo-two, algorithm: far }',
      '{ OP: Bcast, maxbytes: 4 KiB, use: DEMO_TWO, algorithm: Near }',
      '{ op: bcast, maxBytes: inf, use: demo-one }',
    );
    const outside = ['0 demo-two near', '4097 demo-one far'];
    const inside = [outside[0], '100 demo-two far', '201 demo-two near', outside[1]];
    for (const [ranks, ranges] of [
      [2, outside],
      [3, inside],
      [4, inside],
      [5, outside],
    ]) {
      expect(await bcastRanges(configuration, ranks), `${ranks} ranks`).to.deep.equal(ranges);
    }
  });

  it('are passed over if the list removes their component', async () => {
    const text = 'mca: { coll: ^demo-two }\nrules: [{ op: bcast, use: demo-two }]';
    const ranges = await bcastRanges(await loadFile('a.yaml', text), 2);
    expect(ranges).to.deep.equal(['0 demo-one near', '1000 demo-one far']);
  });

  it('of a stronger source come first', async () => {
    const files = {
      '.tsmpirc.yaml': 'rules: [{ op: bcast, use: demo-one }]',
      'a.yaml': 'rules: [{ op: bcast, use: demo-two }]',
    };
    const rules = ownRules(await load(files, { configs: ['a.yaml'] }));
    expect(rules.map(({ use }) => use)).to.deep.equal(['demo-two', 'demo-one']);
  });

  const steering = [
    [{ coll_demo_one_limit: '1k', btl: '^demo-absent' }, true],
    [{ coll: 'monitoring' }, true],
    [{ coll: '^monitoring' }, true],
    [{ coll: 'monitoring,demo-one' }, false],
    [{ coll: '' }, false],
    [{ coll: '^demo-one' }, false],
    [{ coll_demo_one_priority: 1 }, false],
  ];
  for (const [mca, kept] of steering) {
    it(`that ship are ${kept ? 'kept' : 'switched off'} by ${JSON.stringify(mca)}`, async () => {
      const rules = [{ fields: { op: 'bcast', use: 'demo-two' }, origin: 'shipped' }];
      const configuration = (await load({}, { mca })).with({
        source: 'shipped',
        settings: [],
        rules,
      });
      expect(configuration.rules.some(({ origin }) => origin === 'shipped')).to.equal(kept);
    });
  }

  const faults = {
    bcast: 'is not a rule',
    '{ use: demo-one }': 'lacks "op"',
    '{ op: bcats, use: demo-one }': 'name is bcast.',
    '{ op: bcast, use: demo-onne }': 'name is demo-one.',
    '{ op: bcast, use: demo-one, algorithm: naer }': 'name is near.',
    '{ op: bcast, use: demo-one, maxByte: 1 }': 'name is maxBytes.',
    '{ op: bcast, use: demo-one, minRanks: 0 }': 'at least 1',
    '{ op: bcast, use: demo-one, minBytes: 2k, maxBytes: 1k }': 'can never match',
    '{ op: barrier, use: demo-one, minBytes: 1 }': 'counts as 0 bytes',
  };
  for (const [rule, cause] of Object.entries(faults)) {
    it(`${rule} is refused`, () =>
      refused(withRules('{ op: bcast, use: demo-one }', rule), 'a.yaml, rule 2', cause));
  }
});
