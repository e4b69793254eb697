import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'chai';
import { project, ROOT, tsmpi } from '../support/command.js';

const PRELUDE = `
  import { alloc, finalize, init } from 'tsmpi';
  import { Gravel } from 'tsmpi/gravel';
  const world = await init();
  const gravel = Gravel.open(world);
  const array = gravel.register(new Int32Array(1 << 16));
  const report = async (action) => {
    try {
      await action();
      console.log('done');
    } catch (error) {
      console.log(error.code);
    }
  };
`;

async function linesOf(body, flags = [], env = {}) {
  const cwd = project({ 'main.mjs': PRELUDE + body });
  const { status, stdout, stderr } = await tsmpi(['run', '-n', 2, ...flags, 'main.mjs'], {
    cwd,
    env,
  });
  expect({ status, stderr }).to.deep.equal({ status: 0, stderr: '' });
  return stdout.trim().split('\n');
}

describe('Gravel', () => {
  for (const flags of [[], ['--threads']]) {
    it(`fails, and does not hang, once a peer has ended ${flags}`, async () => {
      const body = `
        if (world.rank === 1) {
          gravel.postReceiveBuffer(array, 0);
          world.barrier();
        } else {
          const target = gravel.waitReceiveBuffer(1);
          world.barrier();
          await report(() => { for (;;) target.put(array, 0), target.iput(array, 0).wait(); });
          await report(() => gravel.postSendBuffer(array, 1));
          await report(() => gravel.postReceiveBuffer(array, 1).wait());
          await report(() => gravel.waitSendBuffer(1));
        }`;
      expect(await linesOf(body, flags)).to.deep.equal(Array(4).fill('ERR_PEER_EXITED'));
    });

    for (const ranks of [1, 3]) {
      it(`runs the pipeline example on ${ranks} ranks ${flags}`, async () => {
        const args = ['examples/pipeline.ts', '--length', 50001, '--tiles', 7, '--rounds', 5];
        const { stdout, stderr } = await tsmpi(['run', '-n', ranks, ...flags, ...args]);
        expect(stdout, stderr).to.include('5 handshakes, 35 puts').and.include('successful');
      });
    }
  }

  for (const ending of ['gravel.close()', 'finalize()', '']) {
    it(`leaves nothing behind between nodes, ending by ${ending || 'exit'}`, async () => {
      const body = `
        gravel.close();
        world.internals().runtime.job.nodeOf = (rank) => rank;
        {
          const gravel = Gravel.open(world);
          const inbox = gravel.register(new Int32Array(array.length));
          const arrival = gravel.postReceiveBuffer(inbox, 1 - world.rank);
          const target = gravel.waitReceiveBuffer();
          target.iput(gravel.register(array.fill(7)));
          target.finish();
          arrival.wait();
          console.log(String(inbox.at(-1)));
          if (world.rank === 0) await new Promise((wake) => setTimeout(wake, 100));
          ${ending};
        }`;
      const flags = ['--check', '--mca', 'btl', 'self,tcp'];
      expect(await linesOf(body, flags)).to.deep.equal(['7', '7']);
    });
  }

  it('fails a wait for a peer that has finalized and lives on', async () => {
    const body = `
      const flag = world.allocShared(Int32Array, 1);
      if (world.rank === 1) {
        finalize();
        while (Atomics.load(flag, 0) === 0) await new Promise((wake) => setTimeout(wake, 5));
      } else {
        await report(() => gravel.postSendBuffer(array, 1));
        await report(() => gravel.waitSendNotice());
        Atomics.store(flag, 0, 1);
      }`;
    expect(await linesOf(body)).to.deep.equal(['ERR_PEER_EXITED', 'ERR_PEER_EXITED']);
  });

  it('refuses to announce what only a forbidden CMA could reach, and never stages it', async () => {
    const shim = join(project(), 'forbid-cma.so');
    const source = join(ROOT, 'test/components/btl/forbid-cma.c');
    execFileSync('cc', ['-shared', '-fPIC', source, '-o', shim]);
    const body = `
      const heap = gravel.register(alloc(Int32Array, 1 << 16));
      if (world.rank === 0) {
        await report(() => gravel.postReceiveBuffer(array.subarray(0, 100), 1));
        await report(() => gravel.postReceiveBuffer(heap, 1));
        console.log(String(heap[99]));
      } else {
        const target = gravel.waitReceiveBuffer(0);
        target.iput(array.fill(4));
        target.finish();
      }`;
    const lines = await linesOf(body, [], { LD_PRELOAD: shim, CMA_CALLS_ALLOWED: '0' });
    expect(lines).to.deep.equal(['ERR_BUFFER', 'done', '4']);
  });
});
