import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { project, ROOT, tsmpi } from '../support/command.js';

const PAPERS = readdirSync(join(ROOT, 'configs', 'bench', 'paper')).map((file) =>
  file.replace('.yaml', ''),
);

async function bench(flags) {
  const cwd = project();
  const args = ['bench', ...`--rounds 1 --warm-up 0.02 --output out ${flags}`.split(' ')];
  const { status, stdout, stderr } = await tsmpi(args, { cwd, timeout: 300_000 });
  expect(status, stdout + stderr).to.equal(0);
  const { cells, paper } = JSON.parse(readFileSync(join(cwd, 'out.json'), 'utf8'));
  return { stdout, paper, entries: cells.flatMap(({ entries }) => entries) };
}

describe("the papers' experiments", () => {
  it('are 21, with a row each in the manual, and each names its baseline among valid contestants', async () => {
    expect(PAPERS).to.have.lengthOf(21);
    const manual = readFileSync(join(ROOT, 'docs', 'papers.md'), 'utf8');
    for (const name of PAPERS) {
      expect(manual).to.include(`| \`${name}\``);
      const { status, stdout, stderr } = await tsmpi([
        'bench',
        '--matrix',
        `paper/${name}`,
        '--list',
      ]);
      expect(status, `${name}: ${stderr}`).to.equal(0);
      const file = readFileSync(join(ROOT, 'configs', 'bench', 'paper', `${name}.yaml`), 'utf8');
      const baseline = /baseline: (.*)/.exec(file)?.[1];
      if (baseline) for (const line of stdout.trim().split('\n')) expect(line).to.include(baseline);
    }
  });

  for (const [name, counter] of [
    ['gravel', 'gravel_puts'],
    ['overlap-survey', 'osc_messages_requests_served'],
    ['pvas', 'btl_pvas_direct'],
  ]) {
    it(`run for ${name}, and show its counts`, async () => {
      const { stdout, paper, entries } = await bench(`--matrix paper/${name} --cells 4.KiB`);
      expect(entries.map(({ status, reason }) => reason ?? status)).to.satisfy((all) =>
        all.every((one) => one === 'ok'),
      );
      expect(stdout).to.include(paper.machine).and.include(counter);
    });
  }
});

describe('a column that is named for a component', () => {
  it('opens the epochs of osc/messages, whichever rank is first', async () => {
    const { entries } = await bench(
      '--workloads one-sided --sizes 8,64,4k --contestants osc/messages --timeout 20',
    );
    expect(new Set(entries.map(({ status }) => status))).to.have.all.keys('ok');
  });

  it("shows no time where the component's own mechanism has not worked", async () => {
    const { entries } = await bench(
      '--workloads pingpong --sizes 8 --contestants btl/pvas,pml/adaptive-eager',
    );
    expect(entries.map(({ status }) => status)).to.deep.equal(['declined', 'declined']);
    expect(entries[1].reason).to.equal('pml_adaptive_eager_pushed did not move');
  });
});
