import { expect } from 'chai';
import { inEveryMode } from '../../launcher/support.js';
import { rowsOf, runProgram } from '../../support/faults.js';

inEveryMode('a hang that is no provable deadlock', (mode) => {
  it('is explained once by each rank, and again at the time limit', async () => {
    const source = `const request = rank < 3 && world.irecv(word, 5, rank);
      if (rank === 0) setInterval(() => request.test(), 50), await request;
      if (rank === 1) while (!request.test());
      if (rank === 2) setInterval(() => request.test(), 300);
      if (rank === 3) while (!world.iprobe(5)) sleep(1);
      if (rank === 4) world.recv(word, 5);
      if (rank === 5) setInterval(() => {}, 100);`;
    const flags = [...mode, '--mca', 'mpi_patience', '1', '--timeout', '8'];
    const { status, stderr } = await runProgram(flags, 6, source);
    expect(status, stderr).to.equal(110);
    const rows = [
      '0 | await (irecv) | 5 | 0 | world | main.mjs:3',
      '1 | test (irecv) | 5 | 1 | world | main.mjs:4',
      '2 | test (irecv) | 5 | 2 | world | main.mjs:5',
      '3 | iprobe | 5 | any | world | main.mjs:6',
      '4 | recv | 5 | any | world | main.mjs:7',
    ];
    const [notices, atLimit] = stderr.split('at the time limit');
    expect(notices.match(/rank \d has waited 1 s/g), stderr).to.have.length(5);
    expect(rowsOf(notices).sort(), stderr).to.deep.equal(rows);
    expect(rowsOf(atLimit), stderr).to.deep.equal([...rows, '5 | (running)']);
  });

  it('is forgotten once the wait has ended', async () => {
    const source = `if (rank === 3) { sleep(800); for (const peer of [0, 1, 2]) world.send(word, peer); }
      if (rank === 0) for (const request = world.irecv(word); !request.test(); ) sleep(1);
      if (rank === 1) while (!world.iprobe()) sleep(1);
      if (rank === 2) await world.irecv(word);
      sleep(1e6);`;
    const { stderr } = await runProgram([...mode, '--timeout', '5'], 4, source);
    expect(rowsOf(stderr), stderr).to.deep.equal(['0-3 | (running)']);
  });

  it('is named in one report if a rank awaits a promise that never settles', async () => {
    const source = 'if (rank === 0) await new Promise(() => {}); else world.recv(word);';
    const { status, stderr } = await runProgram(mode, 2, source);
    expect(status, stderr).to.equal(13);
    expect(stderr).to.match(/rank 0 exited with status 13, .* awaits a promise that nothing .*\n$/);
    expect(stderr).not.to.include('ERR_');
  });
});
