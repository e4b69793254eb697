import { expect } from 'chai';
import { OPERATIONS } from '../../framework/base/operations.ts';
import { demoProject } from '../mca/support.js';
import { tsmpi } from '../support/command.js';

const SETTINGS = `
mca: { coll_demo_one_limit: 8k, coll_demo_one_label: 'a:b', coll_demo_two_priority: 9001 }
rules: [{ op: bcast, minBytes: 2k, minRanks: 4, use: demo-two, algorithm: near }]`;

describe('tsmpi info', () => {
  const cwd = demoProject({ 'a.yaml': SETTINGS });
  const run = (...args) =>
    tsmpi(['info', '--plugin', 'demo.mjs', '--tune', 'a.yaml', ...args], { cwd });

  async function info(...args) {
    const result = await run(...args);
    expect(result).to.include({ status: 0, stderr: '' });
    return result.stdout;
  }

  it('prints components, parameters, rules and selection', async () => {
    const text = await info('-np', '4');
    expect(text).to.match(/coll\/demo-one +9002 +The first\./);
    expect(text).to.match(/btl\/demo-absent +9000 +Not available: there is no such device/);
    expect(text).to.match(/coll_demo_one_limit +8k +\S+a\.yaml\n/);
    expect(text).to.match(/bcast +from 2k bytes +from 4 ranks +demo-two +near +\S+, rule 1/);
    expect(text).to.include('Selection for 4 ranks');
    expect(text).to.match(
      /bcast +demo-one +near\n +from 1000 +demo-one +far\n +from 2k +demo-two +near\n/,
    );
    expect(text).not.to.include('A bounded size.');
  });

  it('begins with a few lines on health, except under --all', async () => {
    const [health] = (await info()).split('\n\n');
    expect(health.split('\n')).to.have.length(6);
    expect(health).to.match(/^tsmpi \d+\.\d+\.\d+ on Node v.*\n.* quick paths are available here/);
    expect(await info('--all')).to.match(/^Components and priorities\n/);
  });

  it('says why no component takes an operation', async () => {
    const text = await info('--mca', 'coll', 'demo-one');
    expect(text).to.match(/barrier +none +no coll component takes this barrier.*Allow .*basic/);
  });

  it('--all describes each parameter', async () => {
    const text = await info('--all');
    expect(text).to.include('coll_demo_one_limit = 8k  (size; from 16 to 1m; default 4k; set by ');
    expect(text).to.include('A bounded size.').and.include('mpi_spin_microseconds = ');
  });

  it('--json gives typed values, origins and reasons', async () => {
    const { components, selection } = JSON.parse(
      await info('--json', '--mca', 'coll', '^demo-two'),
    );
    const named = Object.fromEntries(components.map((entry) => [entry.name, entry]));
    expect(named['demo-one']).to.include({ framework: 'coll', priority: 9002, available: true });
    expect(named['demo-one']).not.to.have.property('reason');
    expect(named['demo-absent']).to.include({
      available: false,
      reason: 'there is no such device',
    });
    expect(named['demo-two'].available).to.equal(false);
    expect(named['demo-two'].reason).to.include('"^demo-two"').and.include('--mca');
    const limit = named['demo-one'].params.find(({ name }) => name === 'coll_demo_one_limit');
    expect(limit).to.include({ type: 'size', value: 8192, default: 4096, help: 'A bounded size.' });
    expect(limit.source).to.match(/a\.yaml$/);
    expect(selection.btl).to.include('self').and.not.include('demo-absent');
    const served = selection.coll.filter(({ component }) => component !== 'none');
    expect([...new Set(served.map(({ operation }) => operation))]).to.deep.equal(OPERATIONS);
  });

  it('--parsable gives one fact on each line', async () => {
    const lines = (await info('--parsable')).trimEnd().split('\n');
    expect(lines.filter((line) => !/^(mca|selection):/.test(line))).to.deep.equal([]);
    expect(lines).to.include.members([
      'mca:coll:demo-one:param:coll_demo_one_limit:value:8192',
      'mca:coll:demo-one:param:coll_demo_one_label:value:"a:b"',
      'mca:btl:demo-absent:available:false',
      'mca:btl:base:param:btl_base_verbose:type:bool',
      'selection:coll:bcast:1000:demo-one:far',
    ]);
  });

  it('--param describes only what it names', async () => {
    const text = await info('--param', 'COLL', 'demo_one', '--param', 'btl', 'base');
    expect(text).to.include('A bounded size.').and.include('btl_base_verbose');
    expect(text).not.to.match(/demo.two|demo.absent|coll_base_verbose|Selection/);
  });

  it('--param takes "all"', async () => {
    const { components } = JSON.parse(await info('--json', '--param', 'coll', 'all'));
    expect(components.map(({ name }) => name)).to.include.members(['demo-one', 'demo-two']);
    expect(components.filter(({ framework }) => framework !== 'coll')).to.deep.equal([]);
  });

  const faults = [
    [['--mca', 'coll_demo_one_limt', '1k'], 'name is coll_demo_one_limit.'],
    [['--mca', 'coll'], 'needs two words'],
    [['--param', 'col', 'all'], 'name is coll.'],
    [['--param', 'coll', 'demo-onne'], 'name is demo-one.'],
    [['-n', '0'], 'ranks is 0'],
    [['--json', '--parsable'], 'cannot be used with'],
  ];
  for (const [args, cause] of faults) {
    it(`${args.join(' ')} gives status 2 and no stack trace`, async () => {
      const result = await run(...args);
      expect(result).to.include({ status: 2, stdout: '' });
      expect(result.stderr)
        .to.include(cause)
        .and.not.match(/^\s+at /m);
    });
  }
});
