import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { scaffold } from '../../framework/cli/new/scaffold.ts';
import { refused } from '../mca/support.js';
import { project } from '../support/command.js';

// test/slow/authoring/ runs what it writes.
describe('tsmpi new', () => {
  const folder = project({ 'taken/notes.txt': 'mine', file: 'mine' });

  it('leaves no blank unfilled', async () => {
    await scaffold('pml', join(folder, 'a path', 'two-words'));
    const read = (file) => readFileSync(join(folder, 'a path', 'two-words', file), 'utf8');
    expect(read('index.ts')).to.include("name: 'two-words'").and.include('pml_two_words_pieces');
    expect(read('README.md') + read('index.ts') + read('package.json')).not.to.include('template');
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
