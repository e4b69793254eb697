import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { inBothModes } from '../../launcher/support.js';
import { CLI, project, start } from '../../support/command.js';
import { runProgram } from '../../support/faults.js';

const TRANSPORTS = ['self,sm', 'self,sm,cma', 'self,sm,xpmem', 'self,sm,hca-loopback'];

inBothModes('no hangs', (mode) => {
  const ENDS = {
    throws: ['throw new Error("bo" + "om")', 1, 'boom', 'rank 1 exited with status 1'],
  };
  if (mode.length === 0)
    ENDS['is killed'] = ['process.kill(process.pid, 9)', 137, 'rank 1 was killed'];

  for (const btl of TRANSPORTS) {
    for (const [name, [action, expected, ...texts]] of Object.entries(ENDS)) {
      it(`when a sender ${name} in mid-transfer by ${btl}`, async () => {
        // It goes once the receiver is sure to have begun.
        const source = `const array = new Uint8Array(2 ** 26).fill(rank);
          const begun = world.allocShared(Int32Array, 1);
          if (rank === 0) { world.probe(1); Atomics.store(begun, 0, 1); world.recv(array, 1); world.barrier(); }
          else { world.isend(array, 0); while (!Atomics.load(begun, 0)) sleep(1); ${action}; }`;
        const flags = [...mode, '--mca', 'btl', btl];
        const { status, stderr } = await runProgram(flags, 2, source);
        expect(status, stderr).to.equal(expected);
        for (const text of texts) expect(stderr.split(text), stderr).to.have.length(2);
        expect(stderr).not.to.include('MpiError');
      });
    }

    it(`when a rank starts a large send by ${btl} and awaits only timers`, async () => {
      const source = `const array = new Uint8Array(2 ** 24).fill(rank);
        const arrived = world.allocShared(Int32Array, 1);
        if (rank === 0) { world.recv(array, 1); Atomics.store(arrived, 0, 1); console.log(array.at(-1)); }
        else world.isend(array, 0);
        while (!Atomics.load(arrived, 0)) await new Promise((resolve) => setTimeout(resolve, 20));`;
      const result = await runProgram([...mode, '--mca', 'btl', btl], 2, source);
      expect(result).to.include({ status: 0, stdout: '1\n', stderr: '' });
    });
  }

  it('when a rank throws while a peer is deep in a copy of its array', async () => {
    // Untouched, so that only the receiver's takes memory.
    const source = `const array = new Uint8Array(2 ** 30);
      const begun = world.allocShared(Int32Array, 1);
      if (rank === 0) { world.probe(1); Atomics.store(begun, 0, 1); world.recv(array, 1); world.barrier(); }
      else { world.isend(array, 0); while (!Atomics.load(begun, 0)); sleep(50); throw new Error('boom'); }`;
    const { status, stderr } = await runProgram(mode, 2, source);
    expect(status, stderr).to.equal(1);
    expect(stderr).to.match(/rank 1 exited with status 1\n$/);
  });

  it('when a rank fails in a collective whose peers work on its arrays', async () => {
    const source = `const array = new Float64Array(2 ** 23).fill(1);
      const fails = mpi.defineOp(() => { if (rank === 1) throw new Error('bo' + 'om'); }, { commutative: true });
      world.allreduce(array, array, fails);`;
    const { status, stderr } = await runProgram(
      [...mode, '--mca', 'coll', 'xpmem,basic'],
      2,
      source,
    );
    expect(status, stderr).to.equal(1);
    expect(stderr.split('boom'), stderr).to.have.length(2);
  });

  it('when a rank ends while others wait for it, whatever the call', async () => {
    const source = `const comms = [0, 1, 2, 3, 4].map(() => world.dup());
      comms[1].barrier();
      if (rank === 1) world.values.send('last', 0);
      else for (const call of [
        () => comms[0].probe(1), () => comms[1].barrier(), () => comms[2].ibarrier(),
        () => mpi.waitAny([comms[3].irecv(word)]), () => comms[4].ssend(word, 1), () => world.values.recv(1),
      ]) try { console.log(await call()); } catch ({ code }) { console.log(code); }`;
    const stdout = `${'ERR_PEER_EXITED\n'.repeat(5)}last\n`;
    expect(await runProgram(mode, 2, source)).to.include({ status: 0, stdout, stderr: '' });
  });

  it('when 16 ranks share one CPU, and those that wait use under 5% of it each', async () => {
    const program = `
      import { init } from 'tsmpi';
      const world = await init();
      const total = new Float64Array(1);
      for (let round = 0; round < 200; round++) world.allreduce(Float64Array.of(world.rank), total);
      const before = process.cpuUsage();
      if (world.rank === 0) await new Promise((resolve) => setTimeout(resolve, 2000));
      if (world.rank % 2 === 0) world.ibarrier().wait(); else await world.ibarrier();
      const { user, system } = process.cpuUsage(before);
      console.log(total[0], (user + system) / 2e6 / ${mode.length > 0 ? 16 : 1} < 0.05);`;
    const [, cpu] = /Cpus_allowed_list:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'));
    const command = ['-c', cpu, process.execPath, CLI, 'run', ...mode, '-n', '16', 'main.mjs'];
    const result = await start('taskset', command, { cwd: project({ 'main.mjs': program }) })
      .result;
    expect(result).to.include({ status: 0, stdout: '120 true\n'.repeat(16), stderr: '' });
  });
});
