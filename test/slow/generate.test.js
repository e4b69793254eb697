import { appendFileSync, cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { node, project, ROOT } from '../support/command.js';

const CONFIGS = join(ROOT, 'configs');

describe('generate --check', () => {
  const check = (...args) => node(['--import', 'tsx', 'scripts/generate.ts', '--check', ...args]);

  it('finds the committed files current', async () => {
    expect(await check()).to.include({ status: 0, stderr: '' });
  });

  it('names a stale file and a missing one, and rewrites neither', async () => {
    const folder = project();
    const schema = join(folder, 'configs', 'schema.json');
    cpSync(CONFIGS, join(folder, 'configs'), { recursive: true });
    appendFileSync(schema, 'edited');
    const { status, stderr } = await check(folder);
    expect(status).to.equal(1);
    expect(stderr).to.include('schema.json is stale').and.include('parameters.md is stale');
    expect(readFileSync(schema, 'utf8')).to.match(/edited$/);
    expect(readdirSync(folder)).not.to.include('docs');
  });
});
