import { expect } from 'chai';
import { start, tsmpi } from '../../support/command.js';

const MPIRUN = '--allow-run-as-root --oversubscribe --mca pml ob1 --mca btl self,vader -n 6';
const MODES = {
  'on shared memory': [],
  'on threads': ['--threads'],
  'over TCP': ['--mca', 'btl', 'self,tcp', '--mca', 'osc', 'messages', '--mca', 'coll', '^flat'],
  'under --check': ['--check'],
};

function resultsIn({ status, stdout, stderr }) {
  expect(status, stderr).to.equal(0);
  return JSON.parse(stdout);
}

describe('grids, views, persistent requests and windows give what Open MPI does through mpi4py', () => {
  let wanted;

  before(async () => {
    const args = [...MPIRUN.split(' '), '/usr/bin/python3', 'test/slow/oracle/calls.py'];
    wanted = resultsIn(await start('mpirun.openmpi', args).result);
    expect(wanted).to.have.length(6);
  });

  for (const [mode, flags] of Object.entries(MODES)) {
    it(mode, async () => {
      const run = await tsmpi(['run', '-n', '6', ...flags, 'test/slow/oracle/calls.mjs']);
      expect(resultsIn(run)).to.deep.equal(wanted);
    });
  }
});
