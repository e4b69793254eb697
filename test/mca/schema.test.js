import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { expect } from 'chai';
import { parseFile } from '../../framework/mca/sources/explorer.ts';
import { ROOT } from '../support/command.js';
import { load, loadFile, refused } from './support.js';

const CONFIGS = join(ROOT, 'configs');

describe('the JSON Schema', () => {
  let validate;
  before(() => {
    validate = new Ajv().compile(JSON.parse(readFileSync(join(CONFIGS, 'schema.json'), 'utf8')));
  });

  for (const file of readdirSync(CONFIGS).filter((name) => name.endsWith('.yaml'))) {
    it(`and tsmpi both accept configs/${file}`, async () => {
      const valid = validate(await parseFile(join(CONFIGS, file)));
      expect(valid, JSON.stringify(validate.errors)).to.equal(true);
      const { layers } = (await load({}, { configs: [file.replace('.yaml', '')] })).snapshot;
      expect(layers.map(({ source }) => source)).to.include('config');
    });
  }

  it('accepts sizes with units, lists as arrays and open bounds', () => {
    const mca = { btl: ['self', 'sm'], btl_sm_eager_limit: '8 KiB' };
    const rules = [{ op: 'bcast', minBytes: '4k', maxBytes: 'inf', use: 'basic' }];
    expect(validate({ mca, rules })).to.equal(true);
  });

  it('accepts unknown names only beside plugins', () => {
    const file = { mca: { coll_mine_depth: 1 }, rules: [{ op: 'bcast', use: 'mine' }] };
    expect(validate({ ...file, plugins: ['./mine'] })).to.equal(true);
    expect(validate({ ...file, plugins: [] })).to.equal(false);
  });

  const bad = [
    [],
    { rulez: [] },
    { version: 2 },
    { plugins: 'mine' },
    { mca: { btl_sm_eager_limt: 1024 } },
    { mca: { btl_sm_eager_limit: '1.5x' } },
    { mca: { mpi_spin_microseconds: -1 } },
    { mca: { mpi_instruction_set: 'mmx' } },
    { mca: { btl: [1] } },
    { rules: [{ op: 'bcast' }] },
    { rules: [{ op: 'broadcast', use: 'basic' }] },
    { rules: [{ op: 'bcast', use: 'absent' }] },
    { rules: [{ op: 'bcast', use: 'basic', minBytes: 'inf' }] },
  ];
  for (const file of bad) {
    it(`and tsmpi both refuse ${JSON.stringify(file)}`, async () => {
      expect(validate(file)).to.equal(false);
      await refused(loadFile('a.json', JSON.stringify(file)), 'a.json');
    });
  }
});
