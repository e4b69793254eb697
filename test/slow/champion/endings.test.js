import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { project, tsmpi } from '../../support/command.js';

const program = (body) => `
  import { counters, init } from 'tsmpi';
  const world = await init();
  const buffer = new Uint8Array(1 << 20).fill(world.rank === 0 ? 7 : 0);
  const sleep = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
  const outcome = (action) => { try { action(); return 'done'; } catch (error) { return error.code; } };
  ${body}
`;

const PROGRAMS = {
  'receiver-leaves.mjs': program(`
    const receive = world.rank === 1 && world.irecv(buffer, 0);
    world.barrier();
    if (receive) receive.wait();
    else { const send = world.isend(buffer, 1); sleep(500); console.log(outcome(() => send.wait())); }
  `),
  'sender-leaves.mjs': program(`
    const receive = world.rank === 1 && world.irecv(buffer, 0);
    world.barrier();
    if (!receive) world.isend(buffer, 1);
    else { sleep(500); console.log(outcome(() => receive.wait()), buffer.at(-1)); }
  `),
  'never-sent.mjs': program(`
    if (world.rank === 1) console.log(outcome(() => world.irecv(buffer, 0).wait()));
  `),
  'never-received.mjs': program(`
    if (world.rank === 1) world.irecv(buffer, 0, 1);
    else console.log(outcome(() => world.issend(buffer, 1, 0).wait()));
  `),
  'never-waited.mjs': program(`
    const many = Array.from({ length: 32 }, () => buffer.slice());
    for (const one of many) world.rank === 0 ? world.isend(one, 1) : world.irecv(one, 0);
    world.barrier();
  `),
  'deadlock.mjs': program(`world.irecv(buffer, 1 - world.rank).wait();`),
  'repeated.mjs': program(`
    let right = true;
    for (let round = 1; round <= 6; round++) {
      const receive = world.rank === 1 && world.irecv(buffer, 0);
      world.barrier();
      (receive || world.isend(buffer.fill(round), 1)).wait();
      right &&= buffer.every((byte) => byte === round);
    }
    if (world.rank === 1) console.log(right, counters().pml_champion_device_failed ?? 0);
  `),
};

describe('the overlap preset at the edges', () => {
  const cwd = project(PROGRAMS);
  const run = (file, flags = [], env = {}) =>
    tsmpi(['run', '-n', '2', '--config', 'overlap', ...flags, file], { cwd, env });

  for (const [title, file, stdout] of [
    ['ends a send whose receiver has since ended', 'receiver-leaves.mjs', 'done\n'],
    ['ends a receive whose sender has since ended', 'sender-leaves.mjs', 'done 7\n'],
    [
      'fails an offloaded receive from a rank that has ended',
      'never-sent.mjs',
      'ERR_PEER_EXITED\n',
    ],
    ['fails a send that an ended rank did not match', 'never-received.mjs', 'ERR_PEER_EXITED\n'],
    ['finalizes with transfers in flight', 'never-waited.mjs', ''],
  ]) {
    for (const flags of [[], ['--threads'], ['--mca', 'pml_champion_prefetch_slots', '4']]) {
      it([title, ...flags].join(' '), async () => {
        expect(await run(file, flags)).to.include({ status: 0, stdout });
      });
    }
  }

  it('reports a deadlock of offloaded receives', async () => {
    const { status, stderr } = await run('deadlock.mjs');
    expect(status).not.to.equal(0);
    expect(stderr).to.match(/deadlock/i);
  });

  describe('where the kernel forbids CMA', () => {
    const shim = join(cwd, 'forbid-cma.so');
    const allowing = (calls) => ({ LD_PRELOAD: shim, CMA_CALLS_ALLOWED: String(calls) });

    before(() => {
      const source = fileURLToPath(new URL('../../components/btl/forbid-cma.c', import.meta.url));
      execFileSync('cc', ['-shared', '-fPIC', source, '-o', shim]);
    });

    it('delivers, and says that there is no adapter', async () => {
      const result = await run('repeated.mjs', [], allowing(0));
      expect(result).to.include({ status: 0, stdout: 'true 0\n' });
      expect(result.stderr).to.contain('no adapter matches tags');
    });

    it('delivers if that happens later, and tries the adapter no more', async () => {
      const result = await run('repeated.mjs', ['--mca', 'btl', '^cma'], allowing(4));
      expect(result).to.include({ status: 0, stdout: 'true 1\n' });
    });
  });
});
