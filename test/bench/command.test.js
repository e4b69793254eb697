import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { parseHTML } from 'linkedom';
import { project, tsmpi } from '../support/command.js';
import { cellResult, results } from './support.js';

describe('tsmpi bench', () => {
  it('keeps names as text in HTML, SVG and CSV', async () => {
    const name = '=1+1"</title><script>&';
    const cells = [8, 64].map((bytes) =>
      cellResult(bytes, { [name]: { near: [1] }, openmpi: { near: [2] } }),
    );
    const cwd = project({ 'in.json': JSON.stringify(results(...cells)) });
    const { status, stdout, stderr } = await tsmpi(
      'bench report in.json --output out --svg out.svg'.split(' '),
      { cwd },
    );
    expect(status, stderr).to.equal(0);
    expect(stdout).to.match(/best C +near +2\.00x/);
    const read = (extension) => readFileSync(join(cwd, `out.${extension}`), 'utf8');
    const { document } = parseHTML(read('html'));
    expect(document.querySelectorAll('svg')).to.have.length(3);
    expect([...document.querySelectorAll('td')].map((td) => td.textContent)).to.include(name);
    for (const text of [read('html'), read('svg')])
      expect(text).to.include('&lt;script&gt;&amp;').and.not.include('<script');
    const labels = [...document.querySelectorAll('svg')].at(-1).textContent;
    expect(labels).to.include('8 B').and.include('64 B');
    expect(read('csv')).to.include(`,"'=1+1""</title><script>&",ok,near,1,1,`);
  });

  it('has 57 cells of changing data and three of mixed calls in the applications matrix', async () => {
    const { stdout } = await tsmpi(
      'bench --list --matrix applications --contestants tsmpi'.split(' '),
    );
    const kinds = stdout
      .trim()
      .split('\n')
      .map((line) => line.split(' ')[0]);
    expect(kinds).to.deep.equal([...Array(57).fill('fresh'), ...Array(3).fill('mixed')]);
  });

  it('leaves wrappers out of coll/* and pml/*', async () => {
    const line = 'bench --list --workloads pingpong,allreduce --sizes 8 --contestants coll/*,pml/*';
    const { status, stdout, stderr } = await tsmpi(line.split(' '));
    expect(status, stderr).to.equal(0);
    expect(stdout).to.include('coll/flat').and.include('pml/coop');
    expect(stdout).not.to.match(/monitoring|pml\/profile(?!-)/);
  });

  for (const [line, message] of [
    ['bench --workloads alreduce', /"alreduce" is not a workload.*allreduce/],
    ['bench --matrix typo.yaml', /Unrecognized key: "size".*typo\.yaml/],
    ['bench compare later.json later.json', /format version is 2/],
    ['tune --output typo.yaml', /exists.*--force/],
  ]) {
    it(`refuses ${line}`, async () => {
      const cwd = project({
        'typo.yaml': 'size: [8]',
        'later.json': JSON.stringify({ ...results(), version: 2 }),
      });
      const { status, stderr } = await tsmpi(line.split(' '), { cwd });
      expect(stderr).to.match(message);
      expect(status).to.equal(2);
    });
  }
});
