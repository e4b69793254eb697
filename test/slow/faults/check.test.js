import { expect } from 'chai';
import { inBothModes } from '../../launcher/support.js';
import { conformance } from '../../support/conformance.js';
import { rowsOf, runProgram } from '../../support/faults.js';

inBothModes('--check', (mode) => {
  const FINDINGS = {
    'a request that is never completed': [
      'if (rank === 0) world.irecv(word, 1); else world.send(word, 0);\nworld.barrier();',
      /ERR_PENDING: rank 0 .*\n {2}never completed: irecv at main.mjs:2/,
    ],
    'a non-blocking collective that is never completed': [
      'const request = world.ibarrier(); if (rank) request.wait(); world.barrier(); process.exit(0);',
      /never completed: ibarrier at main.mjs:2/,
    ],
    'a lock that is never released': [
      'const win = world.allocWindow(Int32Array, 1);\nif (rank === 0) win.lock(0);',
      /ERR_PENDING: rank 0 .*\n {2}never .*lock at main.mjs:3/,
    ],
    'a message that its receiver leaves behind': [
      'if (rank === 0) world.isend(word, 1, 5); world.barrier(); if (rank === 0) sleep(1e5);',
      /ERR_PENDING: rank 1 .*\n {2}never received: tag 5 from rank 0 on world \(4 bytes\)/,
    ],
    'a message whose sender ends first': [
      'if (rank === 0) world.isend(word, 1, 5), mpi.finalize(); else sleep(1e5);',
      /isend at main.mjs:2, whose message to rank 1 with tag 5 was never received/,
    ],
    'a message to a rank that has ended': [
      'if (rank === 0) { try { world.recv(word); } catch { world.send(word, 1, 5); } }',
      /rank 1 has ended without receiving 4 bytes with tag 5/,
    ],
  };
  for (const [title, [source, finding]] of Object.entries(FINDINGS)) {
    it(`fails the job for ${title}`, async () => {
      const { status, stderr } = await runProgram([...mode, '--check'], 2, source);
      expect(stderr).to.match(finding);
      expect(status).to.equal(1);
    });
  }

  it('exposes a program that works only thanks to buffering', async () => {
    const source = 'world.send(word, 1 - rank, 2);\nworld.recv(word);';
    expect(await runProgram(mode, 2, source)).to.include({ status: 0, stderr: '' });
    const { stderr } = await runProgram([...mode, '--check'], 2, source);
    expect(rowsOf(stderr), stderr).to.deep.equal([
      '0 | send | 1 | 2 | world | main.mjs:2 | tag 2 from rank 1 on world (4 bytes)',
      '1 | send | 0 | 2 | world | main.mjs:2 | tag 2 from rank 0 on world (4 bytes)',
    ]);
    expect(stderr).to.include('Under --check nothing is buffered');
  });
});

conformance('coll', 'right collectives under --check', { ranks: 3, mca: { mpi_check: true } });
