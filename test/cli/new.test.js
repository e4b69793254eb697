import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { scaffold } from '../../framework/cli/new/scaffold.ts';
import { refused } from '../mca/support.js';
import { project, tsmpi } from '../support/command.js';

// test/slow/authoring/ runs what it writes.
describe('tsmpi new', () => {
  const folder = project({ 'taken/notes.txt': 'mine', file: 'mine' });

  it('leaves no blank unfilled', async () => {
    await scaffold('pml', join(folder, 'a path', 'two-words'));
    const read = (file) => readFileSync(join(folder, 'a path', 'two-words', file), 'utf8');
    expect(read('index.ts')).to.include("name: 'two-words'");
    expect(read('README.md') + read('index.ts') + read('package.json')).not.to.include('template');
  });

  it('suggests flags under which a new collective takes the calls', async () => {
    const cwd = join(folder, 'my-sum');
    const advice = await scaffold('coll', cwd);
    for (const text of [advice, readFileSync(join(cwd, 'README.md'), 'utf8')]) {
      const flags = /tsmpi run (.*) PROGRAM/.exec(text)[1].split(' ');
      const { status, stdout, stderr } = await tsmpi(['info', '--json', ...flags], { cwd });
      expect(status, stderr).to.equal(0);
      const choices = JSON.parse(stdout).selection.coll;
      const { component } = choices.find(({ operation }) => operation === 'allreduce');
      expect(component).to.equal('my-sum');
    }
  });

  it('has no transport with C, and says where to look', async () => {
    await refused(scaffold('btl', join(folder, 'wire'), true), 'tsmpi new coll --native');
  });

  const faults = {
    taken: 'not empty',
    file: 'EEXIST',
    'My Coll': 'lower-case',
    release_gather: 'already',
  };
  for (const [name, cause] of Object.entries(faults)) {
    it(`refuses ${name}, and changes nothing`, async () => {
      const listing = () => [readdirSync(folder), readdirSync(join(folder, 'taken'))];
      const before = listing();
      await refused(scaffold('coll', join(folder, name)), cause);
      expect(listing()).to.deep.equal(before);
    });
  }
});
