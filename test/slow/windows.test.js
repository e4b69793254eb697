import { expect } from 'chai';
import { conformance } from '../support/conformance.js';
import { rowsOf, runProgram } from '../support/faults.js';

const SUITES = {
  'ordinary arrays on five ranks': { component: 'sm', ranks: 5 },
  'heap arrays': { component: 'sm', buffers: 'heap' },
  threads: { component: 'sm', buffers: 'mixed', threads: true },
  'arrays that are never adopted': { component: 'sm', mca: { mpi_adopt_after: 0 } },
  'messages on threads': { component: 'messages', threads: true, mca: { osc: 'messages' } },
  'messages over TCP': { component: 'messages', mca: { osc: 'messages', btl: 'self,tcp' } },
  'all wrappers': {
    component: 'sm',
    ranks: 2,
    check: true,
    mca: { osc_monitoring_enable: true, osc_monitoring_report: false },
  },
};
for (const [title, options] of Object.entries(SUITES)) conformance('osc', title, options);

const MODES = {
  'osc/sm': [],
  'osc/sm on threads': ['--threads'],
  'osc/messages': ['--mca', 'osc', 'messages'],
};

for (const [title, flags] of Object.entries(MODES)) {
  describe(`the locks of ${title}`, () => {
    const WINDOW = 'const win = world.allocWindow(Int32Array, 1);';

    for (const [holder, options] of [
      [0, '{}'],
      [2, '{ shared: true }'],
    ]) {
      it(`fail a waiter for rank 0's, when rank ${holder} ends with it`, async () => {
        const source = `${WINDOW}
          if (rank === ${holder}) win.lock(0, ${options});
          world.barrier();
          if (rank === ${holder}) sleep(100), mpi.finalize();
          else if (rank !== 1) world.recv(word, 1);
          else {
            try { win.lock(0); } catch (error) { console.log(error.code, error.message); }
            world.send(word, ${2 - holder});
          }`;
        const { status, stdout, stderr } = await runProgram(flags, 3, source);
        expect(status, stderr).to.equal(0);
        expect(stdout).to.match(new RegExp(`^ERR_PEER_EXITED .*rank ${holder} has ended without`));
      });
    }

    it('let a writer go before later readers, but not if its holder waits for them', async () => {
      const source = `${WINDOW}
        const take = (shared) => (win.lock(0, { shared }), win.fetchAndOp(1, 0));
        const turns = [false, true].map((holderWaits) => {
          let turn = rank === 1 && take(true);
          world.barrier();
          if (rank === 1) holderWaits ? world.recv(word, 3) : sleep(600);
          if (rank === 2) turn = take(false);
          if (rank === 3) sleep(300), (turn = take(true)), holderWaits && world.send(word, 1);
          if (rank > 0) win.unlock(0);
          return world.values.allgather(turn).slice(1);
        });
        if (rank === 0) console.log(turns.join(' '));`;
      expect(await runProgram(flags, 4, source)).to.include({ status: 0, stdout: '0,1,2 3,5,4\n' });
    });

    it('are in the table of a deadlock', async () => {
      const source = `${WINDOW} win.lock(rank); world.barrier();\nwin.lock(1 - rank);`;
      const { status, stderr } = await runProgram(flags, 2, source);
      expect(status).to.equal(1);
      expect(rowsOf(stderr), stderr).to.have.length(2);
      expect(rowsOf(stderr)[0]).to.match(/^0 \| lock \(of rank 1's window\) \|.* main.mjs:3/);
    });
  });
}

describe('a window', () => {
  it('has a fence that one rank skips in the table of a deadlock', async () => {
    const source = 'const win = world.window(word);\nrank ? world.recv(word) : win.fence();';
    const { stderr } = await runProgram([], 2, source);
    expect(rowsOf(stderr)[0], stderr).to.match(/^0 \| fence.* main.mjs:3/);
  });

  it('serves one origin while the large put of another is stalled', async () => {
    const source = `const win = world.window(new Int32Array(2 ** 22));
      const flag = world.allocShared(Int32Array, 1);
      win.fence();
      if (rank === 1) win.put(new Int32Array(2 ** 22 - 1), 0, 1), Atomics.store(flag, 0, 1);
      while (rank > 0 && Atomics.load(flag, 0) !== 3 - rank) sleep(1);
      if (rank === 2) sleep(100), win.fetchAndOp(1, 0), Atomics.store(flag, 0, 2);
      win.free();`;
    const flags = '--mca osc messages --mca btl self,sm --timeout 20'.split(' ');
    expect(await runProgram(flags, 3, source)).to.include({ status: 0 });
  });

  it('ends the job when the holder of its lock is killed', async () => {
    const source = `const win = world.window(word);
      if (rank === 1) win.lock(0);
      world.barrier();
      rank === 1 ? process.kill(process.pid, 'SIGKILL') : win.lock(0);`;
    const { status, stderr } = await runProgram([], 2, source);
    expect(status, stderr).to.equal(137);
  });

  it('gives each reason when no component takes it', async () => {
    const source = 'world.window(new Int32Array(new ArrayBuffer(8, { maxByteLength: 8 })));';
    const { stderr } = await runProgram(['--mca', 'osc', 'sm'], 2, source);
    expect(stderr).to.include('sm: the array of rank 0 cannot be pinned');
  });
});
