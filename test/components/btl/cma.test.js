import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { project, tsmpi } from '../../support/command.js';

const PROGRAM = `
  import { counters, init } from 'tsmpi';
  const world = await init();
  const peer = 1 - world.rank;
  let right = true;
  for (let round = 0; round < 6; round++) {
    const buffer = new Int32Array(1 << 18);
    world.sendrecv(new Int32Array(1 << 18).fill(round + world.rank), peer, buffer, peer);
    right &&= buffer.every((value) => value === round + peer);
  }
  console.log(right, (counters().btl_cma_bytes ?? 0) > 0);
`;

describe('btl/cma where the kernel forbids it', () => {
  const cwd = project({ 'main.mjs': PROGRAM });
  const shim = join(cwd, 'forbid-cma.so');
  const run = (callsAllowed, ...args) =>
    tsmpi(args, { cwd, env: { LD_PRELOAD: shim, CMA_CALLS_ALLOWED: String(callsAllowed) } });

  before(() => {
    const source = fileURLToPath(new URL('forbid-cma.c', import.meta.url));
    execFileSync('cc', ['-shared', '-fPIC', '-Wall', '-Werror', source, '-o', shim]);
  });

  // The first call probes the rank itself, and the second its peer.
  for (const [callsAllowed, whom] of [
    [0, 'at all'],
    [1, 'towards a peer'],
  ]) {
    it(`falls back in silence if it cannot run ${whom}`, async () => {
      const result = await run(callsAllowed, 'run', '-n', '2', 'main.mjs');
      expect(result).to.include({ status: 0, stdout: 'true false\ntrue false\n', stderr: '' });
    });

    it(`says why it cannot run ${whom} to a user who named it`, async () => {
      const { status, stderr } = await run(
        callsAllowed,
        'run',
        '-n',
        '2',
        '--mca',
        'btl',
        'self,sm,cma',
        'main.mjs',
      );
      expect(status).to.equal(2);
      expect(stderr).to.match(/cma cannot run: .*EPERM/);
    });
  }

  it('is among the first lines of tsmpi info, with what to do', async () => {
    const [health] = (await run(0, 'info')).stdout.split('\n\n');
    expect(health)
      .to.include('Not all quick paths')
      .and.to.match(/System copies +NO .*EPERM.*SYS_PTRACE/);
  });

  for (const protocol of ['rget', 'rput']) {
    it(`falls back with one notice if ${protocol} is forbidden later`, async () => {
      const flags = [
        '--mca',
        'btl',
        'self,sm,cma',
        '--mca',
        'pml',
        'ob1',
        '--mca',
        'pml_ob1_protocol',
        protocol,
      ];
      const { status, stdout, stderr } = await run(4, 'run', '-n', '2', ...flags, 'main.mjs');
      expect({ status, stdout }).to.deep.equal({ status: 0, stdout: 'true true\ntrue true\n' });
      expect(stderr).to.match(/^tsmpi: btl\/cma: .*EPERM.*\n$/);
    });
  }

  it('shows as unavailable in tsmpi info', async () => {
    const { components } = JSON.parse((await run(0, 'info', '--json')).stdout);
    const cma = components.find(({ name }) => name === 'cma');
    expect(cma.available).to.equal(false);
    expect(cma.reason).to.include('EPERM');
  });
});
