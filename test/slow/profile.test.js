import { expect } from 'chai';
import { project, tsmpi } from '../support/command.js';
import { conformance } from '../support/conformance.js';

describe('tsmpi run --profile', () => {
  const cwd = project({
    'main.mjs': `
      import { readFileSync } from 'node:fs';
      import { init, region } from 'tsmpi';
      const world = await init();
      const large = new Uint8Array(1 << 23);
      if (world.rank === 0) console.log(readFileSync(0, 'utf8'));
      region('a "swap"', () => {
        for (let i = 0; i < 20; i++) world.rank === 0 ? world.send(large, 1) : world.recv(large, 0);
      });`,
  });
  const run = (...flags) => tsmpi(['run', '-n', 2, ...flags, 'main.mjs'], { cwd, input: 'typed' });

  for (const flags of [[], ['--threads'], ['--mca', 'pml', 'coop']]) {
    it(`calibrates, leaves the program its streams, and reports ${flags.join(' ')}`, async () => {
      const { status, stdout, stderr } = await run('--profile', ...flags);
      expect({ status, stdout }, stderr).to.deep.equal({ status: 0, stdout: 'typed\n' });
      expect(stderr).to.include('overlap on rank 0').and.include('overlap on rank 1');
      expect(stderr).to.include('Region "a \\"swap\\""').and.not.include('local copy');
      expect(stderr).to.match(/send +over 4m +20 +[\d.]+ ms +0% +0%/);
      expect(stderr).to.include('Start it with isend');
    });
  }

  it('says so when it has no measured table', async () => {
    expect((await run('--mca', 'pml_profile_enable', '1')).stderr).to.include('local copy');
  });

  it('refuses a malformed table', async () => {
    const { status, stderr } = await run('--profile', '--mca', 'pml_profile_table', 'fast');
    expect(stderr).to.include('pml_profile_table is "fast"');
    expect(status).to.equal(2);
  });
});

conformance('pml', 'the default inside the profiler', { mca: { pml_profile_enable: true } });
