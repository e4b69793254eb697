import { appendFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { project, tsmpi } from '../../support/command.js';
import { programOf } from '../../support/faults.js';

describe('a plugin with C', () => {
  const source = `const array = new Int32Array(100).fill(rank + 1, 0, rank === 0 ? 10 : 100);
    world.bcast(array);
    if (rank === 1) console.log(array[9], array[10], mpi.counters().coll_trim_bytes_saved);`;
  const cwd = project({ 'main.mjs': programOf(source) });
  const cache = join(cwd, 'cache');
  const command = (args, env) => tsmpi(args, { cwd, env: { XDG_CACHE_HOME: cache, ...env } });
  const run = (env) =>
    command(
      ['run', '-n', '2', '--plugin', './trim', '--mca', 'coll', 'trim,basic', 'main.mjs'],
      env,
    );

  before(async () =>
    expect(await command(['new', 'coll', 'trim', '--native'])).to.include({ status: 0 }),
  );

  it('is built on first use, and needs no compiler after that', async () => {
    const expected = { status: 0, stdout: '1 0 363\n', stderr: '' };
    expect(await run()).to.include(expected);
    expect(await run({ CC: 'false' })).to.include(expected);
    expect(readdirSync(cache, { recursive: true }).join()).to.include(`trim-${process.arch}.node`);
  });

  it('passes tsmpi verify', async () => {
    const { status, stdout, stderr } = await command(['verify', '-n', '3', './trim']);
    expect(status, stdout + stderr).to.equal(0);
  });

  it("is built again after a change, and shows the compiler's complaint", async () => {
    appendFileSync(join(cwd, 'trim', 'native', 'zeros.c'), 'this is not C');
    const { status, stderr } = await run();
    expect(status).to.equal(2);
    expect(stderr).to.match(/zeros\.c:\d+.*error/);
  });
});
