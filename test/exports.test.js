import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { referencePage } from '../scripts/reference.ts';
import { ROOT } from './support/command.js';

function rowNames(page) {
  return [...page.matchAll(/^\| [_*]?`(\w+)`/gm)].map(([, name]) => name);
}

describe('docs/exports.md', () => {
  let folder;

  function pageOf(entry, part) {
    const exports = { '.': { 'tsmpi-source': './entry.ts' } };
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ name: 'tiny', exports }));
    writeFileSync(join(folder, 'entry.ts'), entry);
    writeFileSync(join(folder, 'part.ts'), part);
    return referencePage(folder);
  }

  before(() => (folder = mkdtempSync(join(tmpdir(), 'tsmpi-exports-'))));
  after(() => rmSync(folder, { recursive: true, force: true }));

  it('lists what the entries export, no more and no less', () => {
    const committed = readFileSync(join(ROOT, 'docs', 'exports.md'), 'utf8');
    expect(rowNames(committed)).to.include('defineComponent');
    expect(rowNames(referencePage(ROOT))).to.deep.equal(rowNames(committed));
  });

  it('takes the first sentence of a doc comment', () => {
    const page = pageOf("export { a } from './part.js';", '/** One. Two. */\nexport const a = 1;');
    expect(page).to.include('| `a` | One. |');
  });

  it('refuses an export without a doc comment', () => {
    const make = () => pageOf("export { a } from './part.js';", '// One.\nexport const a = 1;');
    expect(make).to.throw('needs a doc comment');
  });

  it('refuses an entry that does not name its exports', () => {
    expect(() => pageOf("export * from './part.js';", '')).to.throw('may hold only');
  });
});
