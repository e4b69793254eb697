import { expect } from 'chai';
import { inBothModes } from '../launcher/support.js';
import { rowsOf, runProgram } from '../support/faults.js';

inBothModes('a deadlock', (mode) => {
  it('ends the job with one table of who waits for what', async () => {
    const source = `if (rank === 0) world.send(word, 1, 8), world.barrier();
      if (rank === 1) world.recv(word, 0, 7);
      if (rank === 2) await world.irecv(word);`;
    const { status, stderr } = await runProgram(mode, 3, source);
    expect(status, stderr).to.equal(1);
    expect(stderr).to.include('tsmpi: ERR_DEADLOCK: every rank waits');
    expect(rowsOf(stderr), stderr).to.deep.equal([
      '0 | barrier | 1 | - | world | main.mjs:2',
      '1 | recv | 0 | 7 | world | main.mjs:3 | tag 8 from rank 0 on world (4 bytes)',
      '2 | await (irecv) | any | any | world | main.mjs:4',
    ]);
  });
});
